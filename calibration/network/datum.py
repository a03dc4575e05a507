"""The geometry of a network of distances: its datum, and the points that it leaves loose.

A place in the plane is the complex number east + i·north, in metres.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import Floats, Mask, floats
from calibration.lines import Lines
from calibration.notices import CalibrationError, listed

Places: TypeAlias = NDArray[np.complex128]

_SINGULAR = 1e-7
_WEAK = 0.1  # a singular value: the motion is ten times less certain than a distance
_BENT = 0.04  # a point between two others is then within 9 sigma of distance of their line


def as_pairs(places: Places) -> Floats:
    """Flatten places to the east and north of the first point, then of the second, and so on."""
    return floats(np.stack([places.real, places.imag], axis=-1).reshape(*places.shape[:-1], -1))


def as_places(pairs: Floats) -> Places:
    """Turn alternating east and north values into places; the inverse of `as_pairs`."""
    return np.asarray(pairs[..., 0::2] + 1j * pairs[..., 1::2], dtype=np.complex128)


def laid_on(places: Places, target: Places, here: complex, there: complex) -> Places:
    """Shift the places from `here` to `there`, and turn them about it to lie nearest `target`."""
    turn = np.exp(1j * np.angle(np.vdot(places - here, target - there)))
    return np.asarray(there + turn * (places - here), dtype=np.complex128)


@dataclass(frozen=True)
class Framework:
    """Which points of a network are joined by lines, and which of them are fixed."""

    lines: Lines
    fixed: Mask

    def only(self, kept: Mask) -> "Framework":
        """Return the framework with only the `kept` lines."""
        lines = self.lines._replace(start=self.lines.start[kept], end=self.lines.end[kept])
        return Framework(lines, self.fixed)

    def names(self, chosen: Mask) -> str:
        """Return the names of the chosen points, listed for a message."""
        return listed(self.lines.pillars[i] for i in np.flatnonzero(chosen))

    def lengths(self, places: Places) -> Floats:
        """Return the length of each line, computed from the coordinates."""
        return floats(abs(places[self.lines.end] - places[self.lines.start]))

    def stretch(self, places: Places) -> Floats:
        """Return how much longer each line gets when a point moves one unit east, or north."""
        start, end, row = self.lines.start, self.lines.end, np.arange(self.lines.start.size)
        along = np.exp(1j * np.angle(places[end] - places[start]))
        effect = np.zeros((row.size, places.size), dtype=np.complex128)
        effect[row, end], effect[row, start] = along, -along
        return as_pairs(effect)

    def freedoms(self, places: Places) -> Floats:
        """Return orthonormal columns for the motions of the points that the datum allows.

        Without two fixed points these leave out the turn of the whole, and without any also its
        shifts. That gives the covariance of least trace.
        """
        moving = np.repeat(~self.fixed, 2)
        axes, ones = np.eye(moving.size)[:, moving], np.ones_like(places)
        if self.fixed.sum() > 1:
            return axes
        turn = 1j * (places - self._pivot(places))
        whole = as_pairs(np.stack([turn] if self.fixed.any() else [turn, ones, 1j * ones]))
        return floats(axes @ np.linalg.qr(whole[:, moving].T, "complete")[0][:, len(whole) :])

    def in_datum(self, places: Places, given: Places) -> Places:
        """Move the network as near to the given coordinates as the fixed points let it lie."""
        if self.fixed.sum() < 2:
            places = laid_on(places, given, self._pivot(places), self._pivot(given))
        return np.where(self.fixed, given, places)

    def require_rigid(self) -> None:
        """Refuse points that these lines would not fix wherever they stood."""
        anywhere = as_places(np.random.default_rng(0).normal(size=2 * self.fixed.size))
        _, singular, motions = self._modes(anywhere)
        if (loose := singular < _SINGULAR).any():
            raise self._not_fixed(
                self._moving(anywhere, motions[loose], 1e-6),
                "too few lines lead there. A point needs distances to two others, and a group "
                "of points needs three lines to the rest that do not all meet in one point.",
            )

    def require_angles(self, places: Places, sigma_m: float) -> None:
        """Refuse points that can move so far across their lines that no ellipse describes it."""
        effects, singular, motions = self._modes(places)
        start, end = self.lines.start, self.lines.end
        length = np.maximum(self.lengths(places), sigma_m)
        bending = abs(motions[:, end] - motions[:, start]) ** 2 / (2 * length)
        bent = sigma_m * abs(np.sum(effects * bending, axis=1)) > _BENT * singular**2
        if (loose := (singular < _SINGULAR) | (bent & (singular < _WEAK))).any():
            raise self._not_fixed(
                self._moving(places, motions[loose], 0.05),
                "the lines there run along one straight line, or are too short to meet, so "
                "nothing holds the position across them.",
            )

    def _pivot(self, places: Places) -> complex:
        return complex(places[self.fixed].mean() if self.fixed.any() else places.mean())

    def _modes(self, places: Places) -> tuple[Floats, Floats, Places]:
        """Return the independent motions: their pattern in the lines, its size, and the motion."""
        freedoms = self.freedoms(places)
        design = self.stretch(places) @ freedoms
        lines, width = design.shape
        square = np.vstack([design, np.zeros((max(width - lines, 0), width))])
        left, singular, right = np.linalg.svd(square, full_matrices=False)
        return left[:lines].T, singular, as_places(right @ freedoms.T)

    def _moving(self, places: Places, motions: Places, tolerance: float) -> Mask:
        """Mark the points that move against the fixed ones, or else the largest rigid part."""
        motion = np.random.default_rng(0).normal(size=(3, len(motions))) @ motions
        least = tolerance * abs(motion).max()
        if self.fixed.sum() > 1:
            return np.asarray(abs(motion).max(axis=0) > least)
        found = []
        for a, b in zip(self.lines.start, self.lines.end, strict=True):
            spin = (motion[:, [b]] - motion[:, [a]]) / (places[b] - places[a] or 1)
            found.append(abs(motion - motion[:, [a]] - spin * (places - places[a])).max(0) > least)
        moving = min(found, key=lambda one: (not one.any(), one.sum()))
        return np.asarray(moving if moving.any() else ~self.fixed)

    def _not_fixed(self, loose: Mask, why: str) -> CalibrationError:
        points = "point" if loose.sum() == 1 else "points"
        return CalibrationError(
            "point-not-fixed", f"The distances do not fix {points} {self.names(loose)}: {why}"
        )
