"""A curve against a growing simulation: the three verdicts, and the reasons for each."""

from validation._verdicts import other_engine as other_engine
from validation._verdicts._unseen import Guard as Guard
from validation._verdicts.explanation import (
    digits_to_show as digits_to_show,
    explanation as explanation,
    level as level,
    percent as percent,
)
from validation._verdicts.looks import Looks as Looks, missed_precision as missed_precision
from validation._verdicts.rare_events import RareEvents as RareEvents
from validation._verdicts.verdict import Comparison as Comparison, Verdict as Verdict, overall as overall
