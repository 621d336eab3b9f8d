"""What a method of solution is, and the numerical tools that all of them use. Not public."""

from analytic.methods._counts import NEGLIGIBLE as NEGLIGIBLE, NONE as NONE, CountLaw as CountLaw, total as total
from analytic.methods._first_failure import (
    is_first_failure as is_first_failure,
    mean_from_chances as mean_from_chances,
    sees_only_first_failure as sees_only_first_failure,
)
from analytic.methods._for_kind import for_kind as for_kind
from analytic.methods._integrals import mean_with_integrals as mean_with_integrals
from analytic.methods._quadrature import (
    gauss as gauss,
    integrate as integrate,
    landmarks as landmarks,
    panels as panels,
)
from analytic.methods._readings import Reading as Reading, SeriesReader as SeriesReader, by_bands as by_bands
from analytic.methods._residual import (
    Interrupted as Interrupted,
    Residual as Residual,
    Sojourn as Sojourn,
    underlying as underlying,
)
from analytic.methods._solver import (
    CENTRE as CENTRE,
    Makers as Makers,
    Method as Method,
    PartialAnswerError as PartialAnswerError,
    PerMeasure as PerMeasure,
    Solver as Solver,
    UndefinedError as UndefinedError,
    Values as Values,
    improved as improved,
    piecewise as piecewise,
)
