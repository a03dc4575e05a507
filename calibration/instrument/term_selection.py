"""Choose and solve the terms of the correction, for any model that measures distances."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from calibration.adjustment.least_squares import adjust
from calibration.adjustment.model import Model
from calibration.adjustment.significance import alpha_per_test, chi2_quantile
from calibration.adjustment.terms import Terms
from calibration.adjustment.variance_factor import LEAST_SIGMA_MM
from calibration.adjustment.weighted_fit import Fit, fit
from calibration.arrays import Mask
from calibration.blunders.screening import kept_after, screen
from calibration.blunders.snooping import OutlierTest, Rejection
from calibration.notices import CalibrationError, Notice

_AUTO_HARMONICS = (1, 2)
_FEW_SETS = 30  # among more, no harmonic can take up a blunder
_COFACTOR_LIMIT = 20  # times the 2/n of evenly spread phases


class Solution(NamedTuple):
    """The fit with the chosen terms, the sets rejected, and warnings about terms left out."""

    fit: Fit
    rejections: tuple[Rejection, ...]
    notices: tuple[Notice, ...] = ()
    tested_harmonics: tuple[int, ...] | None = None
    """The harmonics that were taken or left by test; None if the terms were named."""


def solve(model: Model, terms: Terms, test: OutlierTest) -> Solution:
    """Solve for exactly these terms and those with a prior, or refuse what cannot be found."""
    free = terms - model.given
    if free.scale and not model.has_scale:
        raise CalibrationError(
            "scale-needs-certified",
            "The scale cannot be found without certified distances: a baseline measured only by "
            "this instrument would fit any scale.",
        )
    _require_harmonics(model, free, np.ones(model.distance_m.size, dtype=bool))
    rejections, kept = _screened(model, free, test)
    _require_harmonics(model, free, kept)
    return Solution(fit(model, free, kept, test.alpha), rejections)


def solve_auto(model: Model, base: Terms, test: OutlierTest) -> Solution:
    """Solve for `base`, and for each of the first two harmonics that the survey supports.

    A harmonic is taken if it is determinable and significant.

    A blunder can hide a harmonic, and a harmonic left out can pass for blunders. So the first
    screening has every determinable harmonic in. On few lines a harmonic can also take up a
    blunder, so one that stays must beat any simpler choice that starts without it.
    """
    base -= model.given
    everything = np.ones(model.distance_m.size, dtype=bool)
    _require_harmonics(model, base, everything)
    choice = _Choice(model, base, test)
    terms = choice.settled(_add_determinable_harmonics(model, base, everything)[0])
    if terms != base and (choice.screened(terms)[0] or everything.size <= _FEW_SETS):
        rival = choice.settled(base)
        # A harmonic and a blunder that are each significant only thanks to the other are chance.
        needs_neither = rival == base and not choice.screened(base)[0]
        if needs_neither:
            terms = base
        elif choice.unknowns(rival) < choice.unknowns(terms):
            terms = choice.best_fitting(terms, rival)
    rejections, kept = choice.screened(terms)
    notices = choice.supported(kept)[1]
    return Solution(fit(model, terms, kept, test.alpha), rejections, notices, _candidates(model))


class _Choice:
    """Chooses harmonics and screens sets in turns, and repeats neither for the same input."""

    def __init__(self, model: Model, base: Terms, test: OutlierTest) -> None:
        self._model, self._base, self._alpha = model, base, test.alpha
        self.screened = cache(partial(_screened, model, test=test))
        self._supported: dict[bytes, tuple[Terms, tuple[Notice, ...]]] = {}

    def supported(self, kept: Mask) -> tuple[Terms, tuple[Notice, ...]]:
        """Return the terms that these sets support, and why others are not determinable."""
        if (key := kept.tobytes()) not in self._supported:
            terms, notices = _add_determinable_harmonics(self._model, self._base, kept)
            terms = _drop_weak_harmonics(self._model, terms, kept, self._alpha)
            self._supported[key] = terms, notices
        return self._supported[key]

    def settled(self, terms: Terms) -> Terms:
        """Return the terms at which the turns end, if the first screening has these in."""
        tried = set()
        while terms not in tried:
            tried.add(terms)
            terms = self.supported(self.screened(terms)[1])[0]
        while _poorly_spread(self._model, terms, self.screened(terms)[1]):  # only after a circle
            terms = terms.without_harmonic(terms.harmonics[-1])
        return terms

    def unknowns(self, terms: Terms) -> int:
        """Count the unknowns of a choice. Each set that it rejects is one more."""
        return terms.size + len(self.screened(terms)[0])

    def best_fitting(self, *choices: Terms) -> Terms:
        """Return the choice with the least χ², after a price for each harmonic and set rejected.

        A price is the gain at which the test would just pass. It grows with the size found, since
        a large unknown could have fitted many other misfits too.
        """
        model, alpha = self._model, self._alpha
        solved = {one: model.equations(one).solve(self.screened(one)[1]) for one in choices}
        least = 1.0 if model.errors.absolute else LEAST_SIGMA_MM
        factor = max(least, min(one.s0 for one in solved.values()))
        sigma_mm = factor * model.errors.sigma_mm.mean()
        per_set = chi2_quantile(1, alpha_per_test(model.distance_m.size, alpha))

        def score(terms: Terms) -> float:
            found = solved[terms]
            waves = (found.unknowns[terms.columns_of(k)] / sigma_mm for k in terms.harmonics)
            return float(
                found.squares / factor**2
                + sum(per_set + np.log1p(one.statistic**2) for one in self.screened(terms)[0])
                + sum(chi2_quantile(2, alpha) + 2 * np.log1p(wave @ wave) for wave in waves)
            )

        return min(solved, key=score)


def _candidates(model: Model) -> tuple[int, ...]:
    """Return the harmonics that `auto` tries: none without a unit length, and none with a prior."""
    orders = _AUTO_HARMONICS if model.unit_length_m else ()
    return tuple(order for order in orders if order not in model.given.harmonics)


def _screened(model: Model, free: Terms, test: OutlierTest) -> tuple[tuple[Rejection, ...], Mask]:
    """Run the outlier test with the `free` terms; return the rejections and the sets kept."""
    rejections = screen(model.equations(free), test, model.errors.absolute)
    return tuple(rejections), kept_after(rejections, model.distance_m.size)


def _add_determinable_harmonics(
    model: Model, terms: Terms, kept: Mask
) -> tuple[Terms, tuple[Notice, ...]]:
    """Add the harmonics that the sets kept can determine, with a warning for each of the others."""
    notices = []
    for order in _candidates(model):
        if reason := _why_not_determinable(model, terms.with_harmonic(order), kept):
            message = f"Harmonic {order} of the cyclic error was left out: {reason}"
            notices.append(Notice("cyclic-not-determinable", message))
        else:
            terms = terms.with_harmonic(order)
    return terms, tuple(notices)


def _drop_weak_harmonics(model: Model, terms: Terms, kept: Mask, alpha: float) -> Terms:
    """Drop the weakest harmonic until those left pass their F tests."""
    while terms.harmonics:
        correction = fit(model, terms, kept, alpha).correction
        tests = {k: correction.joint_test(Terms(harmonics=(k,)), alpha) for k in terms.harmonics}
        weak = {k: test.statistic for k, test in tests.items() if test and not test.significant}
        if not weak:
            break
        terms = terms.without_harmonic(min(weak, key=weak.__getitem__))
    return terms


def _require_harmonics(model: Model, terms: Terms, kept: Mask) -> None:
    """Refuse the first harmonic of `terms` that the sets kept cannot determine."""
    growing = Terms(terms.zero, terms.scale)
    adjust(model.design(growing)[kept], model.misclosure_mm[kept])  # a fault here is not cyclic
    for order in terms.harmonics:
        growing = growing.with_harmonic(order)
        if reason := _why_not_determinable(model, growing, kept):
            raise CalibrationError(
                "cyclic-not-determinable", f"The term cyclic{order} cannot be found: {reason}"
            )


def _why_not_determinable(model: Model, terms: Terms, kept: Mask) -> str | None:
    """Return why the sets kept cannot determine the harmonics of `terms`; None if they can."""
    if kept.sum() <= model.design(terms).shape[1]:
        return "there are too few lines for its two further unknowns."
    if _poorly_spread(model, terms, kept):
        return f"the lines do not spread enough over the unit length of {model.unit_length_m:g} m."
    return None


def _poorly_spread(model: Model, terms: Terms, kept: Mask) -> bool:
    """Return whether the lines' phases are spread too poorly to determine the harmonics."""
    try:
        cofactor = adjust(model.design(terms)[kept], model.misclosure_mm[kept]).cofactor
    except CalibrationError:
        return True
    columns = [column for order in terms.harmonics for column in terms.columns_of(order)]
    return bool(np.any(np.diag(cofactor)[columns] > _COFACTOR_LIMIT * 2 / kept.sum()))
