"""Choose and solve the terms of the correction, for any model that measures distances."""

from dataclasses import dataclass

import numpy as np

from calibration.adjustment import adjust
from calibration.arrays import Floats, Mask
from calibration.correction import Terms
from calibration.findings import CalibrationError, Notice
from calibration.outliers import OutlierTest, Screened, snoop
from calibration.significance import f_test

_AUTO_HARMONICS = (1, 2)
_COFACTOR_LIMIT = 20  # times the 2/n of evenly spread phases


@dataclass(frozen=True)
class Model:
    """One row per set: `misclosure_mm` = the correction + `geometry` @ its own unknowns."""

    misclosure_mm: Floats
    geometry: Floats
    distance_m: Floats
    measured_m: Floats
    unit_length_m: float | None
    has_scale: bool
    """Whether anything in the model gives a true length."""

    def design(self, terms: Terms) -> Floats:
        """The terms' columns come first."""
        correction = terms.design(self.distance_m, self.measured_m, self.unit_length_m)
        return np.hstack([correction, self.geometry])


@dataclass(frozen=True)
class Solution:
    terms: Terms
    screened: Screened
    notices: tuple[Notice, ...] = ()


def solve(model: Model, terms: Terms, test: OutlierTest) -> Solution:
    """Solve for exactly these terms, or refuse those that the survey cannot give."""
    if terms.scale and not model.has_scale:
        raise CalibrationError(
            "scale-needs-certified",
            "The scale cannot be found without certified distances: a baseline measured only by "
            "this instrument would fit any scale.",
        )
    _require_harmonics(model, terms, np.ones(model.distance_m.size, dtype=bool))
    screened = snoop(model.design(terms), model.misclosure_mm, test)
    _require_harmonics(model, terms, screened.kept)
    return Solution(terms, screened)


def solve_auto(model: Model, test: OutlierTest) -> Solution:
    """Take K, S where possible, and each of two harmonics that is determinable and significant.

    A blunder can hide a harmonic, and a harmonic left out can pass for blunders. So the first
    screening has every determinable harmonic in, and choice and screening then take turns.
    """
    base = Terms(zero=True, scale=model.has_scale)
    everything = np.ones(model.distance_m.size, dtype=bool)
    terms, notices = _determinable(model, base, everything)
    tried: dict[Terms, Screened] = {}
    while terms not in tried:
        tried[terms] = snoop(model.design(terms), model.misclosure_mm, test)
        kept = tried[terms].kept
        candidates, notices = _determinable(model, base, kept)
        terms = _significant(model, candidates, kept, test.alpha)
    while _poorly_spread(model, terms, tried[terms].kept):  # only if the turns went in a circle
        terms = terms.without_harmonic(terms.harmonics[-1])
        tried[terms] = snoop(model.design(terms), model.misclosure_mm, test)
    return Solution(terms, tried[terms], notices)


def _determinable(model: Model, terms: Terms, kept: Mask) -> tuple[Terms, tuple[Notice, ...]]:
    notices = []
    for order in _AUTO_HARMONICS if model.unit_length_m else ():
        if reason := _why_not(model, terms.with_harmonic(order), kept):
            message = f"Harmonic {order} of the cyclic error was left out: {reason}"
            notices.append(Notice("cyclic-not-determinable", message))
        else:
            terms = terms.with_harmonic(order)
    return terms, tuple(notices)


def _significant(model: Model, terms: Terms, kept: Mask, alpha: float) -> Terms:
    """Drop the weakest harmonic until those left pass their F tests."""
    while terms.harmonics:
        adjustment = adjust(model.design(terms)[kept], model.misclosure_mm[kept])
        tests = {k: f_test(adjustment, terms.columns_of(k), alpha) for k in terms.harmonics}
        weakest = min(tests, key=lambda order: tests[order].statistic)
        if tests[weakest].significant:
            break
        terms = terms.without_harmonic(weakest)
    return terms


def _require_harmonics(model: Model, terms: Terms, kept: Mask) -> None:
    growing = Terms(terms.zero, terms.scale)
    adjust(model.design(growing)[kept], model.misclosure_mm[kept])  # a fault here is not cyclic
    for order in terms.harmonics:
        growing = growing.with_harmonic(order)
        if reason := _why_not(model, growing, kept):
            raise CalibrationError(
                "cyclic-not-determinable", f"The term cyclic{order} cannot be found: {reason}"
            )


def _why_not(model: Model, terms: Terms, kept: Mask) -> str | None:
    """Why the harmonics of `terms` cannot be found from the sets kept; None if they can."""
    if kept.sum() <= model.design(terms).shape[1]:
        return "there are too few lines for its two further unknowns."
    if _poorly_spread(model, terms, kept):
        return f"the lines do not spread enough over the unit length of {model.unit_length_m:g} m."
    return None


def _poorly_spread(model: Model, terms: Terms, kept: Mask) -> bool:
    try:
        cofactor = adjust(model.design(terms)[kept], model.misclosure_mm[kept]).cofactor
    except CalibrationError:
        return True
    columns = [column for order in terms.harmonics for column in terms.columns_of(order)]
    return bool(np.any(np.diag(cofactor)[columns] > _COFACTOR_LIMIT * 2 / kept.sum()))
