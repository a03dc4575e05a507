"""How far each pillar stands beside the axis, from horizontal directions."""

from dataclasses import dataclass

import numpy as np

from calibration.adjustment.model import Equations
from calibration.adjustment.variance_factor import widen_sigmas
from calibration.arrays import Floats, floats
from calibration.blunders.screening import kept_after, screen
from calibration.blunders.snooping import OutlierTest
from calibration.lines import Lines
from calibration.notices import CalibrationError

POINTING_SECONDS = 2.0
"""The sigma of a set's direction, until the residuals show more."""

_ROUNDS = 8
_SETTLED_MM = 1e-3


@dataclass(frozen=True)
class Offsets:
    """The adjusted offset of each pillar from the axis, and the sets that were left out."""

    offset_m: Floats
    """Positive to the right of the line from the first pillar to the last."""
    root_mm: Floats
    """This matrix times its transpose is the covariance of the offsets."""
    dof: int
    rejected: tuple[int, ...]

    @property
    def sigma_mm(self) -> Floats:
        """Return the standard uncertainty of each offset."""
        return floats(np.linalg.norm(self.root_mm, axis=1))


def _within_quarter_turn(angle_rad: Floats) -> Floats:
    """Reduce angles to within ±90°, by half turns.

    On a line, forward and back differ by half a turn, as the two faces do.
    """
    return floats((angle_rad + np.pi / 2) % np.pi - np.pi / 2)


def middle_direction_deg(direction_deg: Floats) -> float:
    """Return the median of one set's directions, also across north; NaN if it has none."""
    known = np.radians(direction_deg[~np.isnan(direction_deg)])
    if not known.size:
        return np.nan
    return float(np.degrees(known[0] + np.median(_within_quarter_turn(known - known[0]))))


def find_offsets(
    lines: Lines, direction_deg: Floats, position_m: Floats, centring_mm: float, alpha: float
) -> Offsets:
    """Adjust horizontal directions to find how far each pillar stands beside the axis.

    `direction_deg` has one direction for each of `lines`, in the order measured, and NaN where
    there is none.

    Each unbroken run of sets from one pillar has its own orientation.
    """
    known = np.flatnonzero(~np.isnan(direction_deg))
    set_up = np.cumsum(np.diff(lines.start, prepend=-1) != 0)[known]
    _, first, run = np.unique(set_up, return_index=True, return_inverse=True)
    unit = np.eye(position_m.size)
    ends, direction = (unit[lines.end] - unit[lines.start])[known], np.radians(direction_deg[known])
    along_m, inner = ends @ position_m, slice(position_m.size - 2)
    pointing_mm = np.radians(POINTING_SECONDS / 3600) * along_m * 1e3
    sigma_mm = np.sqrt(2 * centring_mm**2 + pointing_mm**2)

    def linearised(offset_m: Floats) -> Equations:
        """Return the equations at these offsets, in mm across each line.

        The unknowns are the offsets of the inner pillars, then the orientations.
        """
        length_m = np.hypot(along_m, ends @ offset_m)
        turn = direction - np.arctan2(ends @ offset_m, along_m)
        design = np.hstack(
            [
                ends[:, 1:-1] * (along_m / length_m)[:, None],
                np.eye(first.size)[run] * length_m[:, None],
            ]
        )
        return Equations(
            design, _within_quarter_turn(turn - turn[first][run]) * length_m * 1e3, sigma_mm
        )

    offset_m, kept = np.zeros(position_m.size), np.ones(known.size, dtype=bool)
    dof = known.size - first.size - inner.stop
    if dof < 0:
        raise CalibrationError(
            "too-few-lines",
            "There are too few directions. Measure them to more pillars from each set-up.",
        )
    for _ in range(_ROUNDS):
        equations = linearised(offset_m)
        if dof:
            kept = kept_after(screen(equations, OutlierTest("search", alpha), True), known.size)
            adjustment = widen_sigmas(equations, kept).solve(kept)
        else:
            adjustment = _with_rows_doubled(equations).solve(np.tile(kept, 2))
        step_mm = adjustment.unknowns[inner]
        offset_m[1:-1] += step_mm / 1e3
        if np.all(abs(step_mm) < _SETTLED_MM):
            break
    root_mm = np.pad(adjustment.root[inner], ((1, 1), (0, 0)))
    return Offsets(offset_m, root_mm, dof - int(np.sum(~kept)), tuple(known[~kept].tolist()))


def _with_rows_doubled(equations: Equations) -> Equations:
    """Return the equations with each row twice at half the weight, which has the same solution.

    `Equations.solve` needs more rows than unknowns, and directions from one pillar alone have none
    to spare.
    """
    return equations._replace(
        design=np.tile(equations.design, (2, 1)),
        observed=np.tile(equations.observed, 2),
        sigma=np.tile(equations.sigma, 2) * np.sqrt(2),
    )
