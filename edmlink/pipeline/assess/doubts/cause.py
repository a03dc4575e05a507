"""A possible cause with its remedy, and the survey as the causes look at it."""

from dataclasses import dataclass
from typing import NamedTuple

from calibration.instrument.evidence import Evidence, Hypothesis
from edmlink.pipeline.adjust.adjustment import AdjustedSurvey
from edmlink.pipeline.assess.doubts.doubt import Remedy
from edmlink.pipeline.assess.doubts.weather_rules import Standstill
from edmlink.survey.readings import Readings


@dataclass(frozen=True)
class Cause(Hypothesis):
    """A hypothesis that knows the job file, and so can say which change there would settle it."""

    remedy: Remedy | None = None


class Case(NamedTuple):
    """An adjusted survey and its evidence, with the first reading of each set."""

    result: AdjustedSurvey
    evidence: Evidence
    sets: Readings
    standstills: tuple[Standstill, ...]
