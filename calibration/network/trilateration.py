"""The iterative adjustment of a network of distances, with blunder and mirror image checks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment.model import Model
from calibration.adjustment.terms import Terms
from calibration.adjustment.weighted_fit import Fit, fit
from calibration.adjustment.weights import Source
from calibration.arrays import Floats, Mask, floats
from calibration.blunders.screening import kept_after
from calibration.instrument.observations import Observations
from calibration.instrument.term_selection import Solution
from calibration.network.datum import Framework, Places, as_places
from calibration.network.mirrors import Mirror, part_mirrors, whole_mirror
from calibration.network.starting_coordinates import find_start, gross_misfit_m
from calibration.notices import CalibrationError, Notice, listed

_SCREENINGS = 8
_STEPS = 60
_MOST_GROSS = 30  # sets; to screen out more would take minutes in a large network
_SETTLED_MM = 1e-3
_LEAST_SIGMA_M = 1e-3  # for judging the geometry, where few residuals may be small by chance
# A term's sigma on the longest line, over that of one distance:
_AUTO_DILUTION = 10
_ASKED_DILUTION = 1000
_MOST_MIRRORS_SOLVED = 6
_REJECTION_PRICE = 20  # in χ²
_MIRROR_MARGIN = 9


@dataclass(frozen=True)
class Solved:
    """Adjusted coordinates, with the linearised model and the fit that gave them."""

    places: Places
    model: Model
    solution: Solution

    @property
    def scatter_m(self) -> float:
        """Return the standard deviation of a set, from the residuals of the sets that were kept."""
        found = self.solution.fit
        return float(
            np.linalg.norm(found.residual_mm[found.kept]) / found.adjustment.dof**0.5 / 1e3
        )


@dataclass(frozen=True)
class Trilateration:
    """A network to adjust: its observations, its lines, and the given coordinates."""

    observed: Observations
    frame: Framework
    given: Places
    fixed_sigma_mm: Floats
    """The sigma of each east and north in turn; zero for a new point."""

    def solve(self) -> tuple[Solved, list[Mirror]]:
        """Return the adjusted network, and the mirror images that fit the distances as well."""
        self.frame.require_rigid()
        distance_m = self.observed.distance_m
        start = find_start(self.frame, self.given, distance_m)
        if (
            np.sum(abs(self.frame.lengths(start) - distance_m) > gross_misfit_m(distance_m))
            > _MOST_GROSS
        ):
            raise self._convergence_error(start)
        solved = self._screen_and_adjust(start)
        for _ in range(2 * self.given.size):
            better, undecided = self._compare_mirrors(solved)
            if better is None:
                self._require_fit(solved, start)
                return solved, undecided
            solved = better
        raise self._convergence_error(solved.places)

    def _model(self, places: Places, correction_mm: Floats | float = 0.0) -> Model:
        """Return the model linearised at these coordinates.

        The scale multiplies the distances as they should have been measured. With their noise in
        it, S = -1 would fit exactly once the lines that give the scale were rejected.
        """
        observed, frame = self.observed, self.frame
        stretch, length_m = frame.stretch(places), frame.lengths(places)
        geometry = -stretch @ frame.freedoms(places)
        known = self.fixed_sigma_mm > 0
        errors = Source("fixed points", stretch[:, known] * self.fixed_sigma_mm[known])
        has_scale = _dilution(length_m, geometry) < _ASKED_DILUTION
        model = observed.model(length_m if has_scale else None, geometry, errors)
        return model._replace(
            misclosure_mm=(length_m - observed.distance_m) * 1e3,
            distance_m=length_m - correction_mm / 1e3,
        )

    def _determinable_terms(self, model: Model, places: Places) -> tuple[Terms, list[Notice]]:
        """Return those of zero offset and scale that can be found, and warnings for the rest."""
        asked, limit = Terms(zero=True, scale=bool(self.frame.fixed.sum() > 1)), _AUTO_DILUTION
        if by_name := self.observed.settings.terms.strip().lower() != "auto":
            asked, limit = Terms.parse(self.observed.settings.terms), _ASKED_DILUTION
        columns = {"zero": np.ones_like(model.distance_m), "scale": self.frame.lengths(places)}
        taken, notices, others = Terms(), [], model.geometry
        for name in (name for name in (asked - model.given).names if name in columns):
            spare = others.shape[0] > others.shape[1] + 1
            if _dilution(columns[name], others) < limit and (spare or by_name):
                taken, others = taken | Terms.parse(name), np.column_stack([others, columns[name]])
                continue
            why = "these lines cannot tell it from the other unknowns"
            if not spare:
                why = "there are too few lines for one more unknown"
            if name == "scale" and self.frame.fixed.sum() < 2:
                raise CalibrationError(
                    "scale-needs-fixed",
                    "The scale cannot be found in a free network, which would fit any scale. It "
                    "needs certified distances: two or more fixed points.",
                )
            term = "zero offset" if name == "zero" else name
            if by_name:
                raise CalibrationError(
                    "term-not-determinable", f"The {term} cannot be found: {why}."
                )
            message = f"The {term} was left out, and the uncertainties do not cover it: {why}."
            notices.append(Notice("term-not-determinable", message))
        return taken, notices

    def _screen_and_adjust(self, places: Places) -> Solved:
        """Screen for blunders and iterate in turn, until a choice of terms and lines repeats.

        Screening is linear algebra, so from good coordinates it finds a blunder of any size.
        """
        start, sigma_m, model = places, _LEAST_SIGMA_M, self._model(places)
        self.frame.require_angles(start, sigma_m)
        tried: dict[tuple[Terms, bytes], Solved] = {}
        for _ in range(_SCREENINGS):
            base, notices = self._determinable_terms(model, places)
            solution = self._reassign_rejections(model, self.observed.solve(model, base))
            solution = solution._replace(notices=(*solution.notices, *notices))
            scatter_m = Solved(places, model, solution).scatter_m
            sigma_m = min(
                max(scatter_m, _LEAST_SIGMA_M), gross_misfit_m(self.observed.distance_m) / 10
            )
            if known := tried.get(choice := (solution.fit.free, solution.fit.kept.tobytes())):
                self.frame.only(solution.fit.kept).require_angles(known.places, sigma_m)
                return replace(known, solution=solution._replace(fit=known.solution.fit))
            if (settled := self._iterate(places, model, solution)) is None:
                break
            tried[choice], places = settled, settled.places
            model = self._model(places, _correction_mm(settled.model, settled.solution.fit))
        self.frame.require_angles(start, sigma_m)
        raise self._convergence_error(start)

    def _iterate(self, places: Places, model: Model, solution: Solution) -> Solved | None:
        """Take Gauss–Newton steps with the same terms and lines; None if they do not converge."""
        found = solution.fit
        with suppress(CalibrationError):
            for _ in range(_STEPS):
                places = self._apply_step(places, found)
                if not abs(places - self.given).max() < 1e9:
                    break
                model = self._model(places, _correction_mm(model, found))
                found = fit(model, found.free, found.kept, self.observed.test.alpha)
                if abs(found.geometry).max(initial=0) < _SETTLED_MM:
                    return Solved(
                        self._apply_step(places, found), model, solution._replace(fit=found)
                    )
        return None

    def _apply_step(self, places: Places, found: Fit) -> Places:
        step_m = as_places(self.frame.freedoms(places) @ found.geometry) / 1e3
        return self.frame.in_datum(places + step_m, self.given)

    def _reassign_rejections(self, model: Model, solution: Solution) -> Solution:
        """Where the test cannot tell lines apart, reject the one that is grossly wrong by the given
        coordinates.
        """
        off_m = abs(self.frame.lengths(self.given) - self.observed.distance_m)
        clear_m = max(5 * float(np.median(off_m)), gross_misfit_m(self.observed.distance_m))
        rejections = list(solution.rejections)
        for i, one in enumerate(rejections):
            taken = [other.index for other in rejections]
            worst = max(set(one.rivals) - {*taken}, key=off_m.__getitem__, default=one.index)
            if off_m[worst] > max(3 * off_m[one.index], clear_m):
                rivals = tuple(sorted({one.index, *one.rivals} - {worst}))
                rejections[i] = replace(one, index=worst, rivals=rivals)
        if tuple(rejections) == solution.rejections:
            return solution
        kept = kept_after(rejections, off_m.size)
        found = fit(model, solution.fit.free, kept, self.observed.test.alpha)
        return solution._replace(fit=found, rejections=tuple(rejections))

    def _compare_mirrors(self, solved: Solved) -> tuple[Solved | None, list[Mirror]]:
        """Return a better mirror image if there is one, or else those that fit equally well.

        An image is better if it fits clearly better, or as well and nearer to the given
        coordinates.
        """
        undecided, tried = [], 0
        for mirror, places, exact in self._mirror_images(solved):
            other, gain = None, 0.0
            if not exact:
                if (tried := tried + 1) > _MOST_MIRRORS_SOLVED:
                    undecided.append(mirror)
                    continue
                try:
                    other = self._screen_and_adjust(places)
                except CalibrationError:
                    continue
                places, gain = other.places, self._chi2_gain(solved, other)
            if abs(places - solved.places).max() < _LEAST_SIGMA_M or gain < -_MIRROR_MARGIN:
                continue
            near, far = (np.linalg.norm(one - self.given) for one in (solved.places, places))
            if gain > _MIRROR_MARGIN or far < near - _LEAST_SIGMA_M:
                return other or self._screen_and_adjust(places), []
            # Any network has an image as a whole. That is worth a word only if it lies as near.
            all_of_many = mirror.part.sum() > 1 and mirror.part[~self.frame.fixed].all()
            if not all_of_many or far < 3 * near:
                undecided.append(mirror)
        return None, undecided

    def _mirror_images(self, solved: Solved) -> Iterator[tuple[Mirror, Places, bool]]:
        """Yield the mirror images that barely change the lengths of the lines kept.

        Each comes with its coordinates, and whether all lengths stay exactly the same.
        """
        frame, kept = self.frame, solved.solution.fit.kept
        near_m = max(gross_misfit_m(self.observed.distance_m), 10 * solved.scatter_m)
        mirrors = {
            one.part.tobytes(): one
            for one in (whole_mirror(frame), *part_mirrors(frame.only(kept)))
        }
        for mirror in mirrors.values():
            places = frame.in_datum(mirror.of(solved.places), self.given)
            change_m = abs(frame.lengths(places) - frame.lengths(solved.places))
            if mirror.part.any() and change_m[kept].max() < near_m:
                yield mirror, places, bool(change_m.max() < _SETTLED_MM / 1e3)

    def _chi2_gain(self, solved: Solved, other: Solved) -> float:
        """Return by how much χ² is lower in `other`, with a penalty for each line rejected."""
        fits = solved.solution.fit, other.solution.fit
        sigma_mm = max(min(solved.scatter_m, other.scatter_m), _LEAST_SIGMA_M) * 1e3
        before, after = (
            np.sum(np.where(one.kept, (one.residual_mm / sigma_mm) ** 2, _REJECTION_PRICE))
            for one in fits
        )
        return float(before - after)

    def _require_fit(self, solved: Solved, start: Places) -> None:
        """Refuse a solution with a gross misfit that the test could not trace to a few lines."""
        found, limit_m = solved.solution.fit, gross_misfit_m(self.observed.distance_m)
        gross: Mask = abs(found.residual_mm) / 1e3 > limit_m
        spoilt = solved.scatter_m > limit_m and self.observed.test.method != "none"
        if spoilt or np.sum(gross & ~found.kept) > found.adjustment.dof:
            raise self._convergence_error(start)

    def _convergence_error(self, places: Places) -> CalibrationError:
        off_m = abs(self.frame.lengths(places) - self.observed.distance_m)
        worst = [i for i in np.argsort(-off_m)[:5].tolist() if off_m[i] >= off_m.max() / 20]
        lines = listed(f"{self.frame.lines.name(i)} ({off_m[i]:.3f} m)" for i in worst)
        return CalibrationError(
            "no-convergence",
            f"The adjustment does not converge on coordinates that fit the distances. These lines "
            f"fit worst: {lines}.",
        )


def _correction_mm(model: Model, found: Fit) -> Floats:
    return model.columns(found.correction.terms) @ floats(found.correction.values)


def _dilution(column: Floats, others: Floats) -> float:
    """Return a further unknown's sigma where its effect is largest, over one observation's."""
    left = column - others @ np.linalg.lstsq(others, column)[0]
    return float(column.max() / max(np.linalg.norm(left), 1e-12))
