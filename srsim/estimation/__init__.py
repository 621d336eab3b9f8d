"""From paths to sums, and from sums to intervals, for every family and engine. Not public."""

from srsim.estimation._averaging import (
    BEGIN as BEGIN,
    EARLY as EARLY,
    END as END,
    MOST_DELAY as MOST_DELAY,
    Averaging as Averaging,
    Settled as Settled,
    delays as delays,
)
from srsim.estimation._chunk import Chunk as Chunk
from srsim.estimation._estimator import LONG_RUN_NOTE as LONG_RUN_NOTE, Estimator as Estimator
from srsim.estimation._grid import Grid as Grid
from srsim.estimation._intervals import (
    Interval as Interval,
    Support as Support,
    binomial_interval as binomial_interval,
    mean_interval as mean_interval,
)
from srsim.estimation._long_run import (
    LongRunStatistic as LongRunStatistic,
    column as column,
    drifts as drifts,
    plain_interval as plain_interval,
)
from srsim.estimation._precision import rounded_up as rounded_up, shortfall as shortfall
from srsim.estimation._slopes import accumulating as accumulating, thresholds as thresholds
from srsim.estimation._statistics import (
    CurveStatistic as CurveStatistic,
    FinalStatistic as FinalStatistic,
    Statistic as Statistic,
    first_passages as first_passages,
)
from srsim.estimation._summaries import Hits as Hits, Moments as Moments, Summary as Summary, Totals as Totals
