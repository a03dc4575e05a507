"""The terms of the correction to add: K + S·D + Σ (a cos kψ + b sin kψ), with ψ = 2π·d / U."""

import re
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.notices import CalibrationError


@dataclass(frozen=True)
class Terms:
    """Which terms a model has. Their order in a design matrix is K, S, then a and b by harmonic."""

    zero: bool = False
    scale: bool = False
    harmonics: tuple[int, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Terms":
        """Read `none`, or a list such as `zero,scale,cyclic1`."""
        names = [name.strip().lower() for name in text.split(",")]
        if names == ["none"]:
            return cls()
        for name in names:
            if not re.fullmatch(r"zero|scale|cyclic[1-9][0-9]?", name):
                raise CalibrationError(
                    "unknown-term",
                    f"{name!r} is no term. Use auto, none, or a list of zero, scale, cyclic1, "
                    "cyclic2, ...",
                )
        orders = {int(name.removeprefix("cyclic")) for name in names if name.startswith("cyclic")}
        return cls("zero" in names, "scale" in names, tuple(sorted(orders)))

    @property
    def names(self) -> list[str]:
        """The names as a user writes them, such as `zero`, `scale` and `cyclic1`."""
        cyclic = [f"cyclic{order}" for order in self.harmonics]
        return ["zero"] * self.zero + ["scale"] * self.scale + cyclic

    @property
    def size(self) -> int:
        """The number of unknowns: one each for K and S, and two for each harmonic."""
        return self.zero + self.scale + 2 * len(self.harmonics)

    @property
    def labels(self) -> list[str]:
        """A label for each column of the design matrix, such as `zero`, `cos1` and `sin1`."""
        cyclic = [f"{part}{order}" for order in self.harmonics for part in ("cos", "sin")]
        return ["zero"] * self.zero + ["scale"] * self.scale + cyclic

    def __or__(self, other: "Terms") -> "Terms":
        orders = tuple(sorted({*self.harmonics, *other.harmonics}))
        return Terms(self.zero or other.zero, self.scale or other.scale, orders)

    def __sub__(self, other: "Terms") -> "Terms":
        orders = tuple(sorted({*self.harmonics} - {*other.harmonics}))
        return Terms(self.zero and not other.zero, self.scale and not other.scale, orders)

    def places_of(self, part: "Terms") -> list[int]:
        """Return the design matrix columns of `part`, which is a subset of these terms."""
        return [self.labels.index(label) for label in part.labels]

    def with_harmonic(self, order: int) -> "Terms":
        """Return these terms with the cyclic harmonic of this order added."""
        return replace(self, harmonics=tuple(sorted({*self.harmonics, order})))

    def without_harmonic(self, order: int) -> "Terms":
        """Return these terms with the cyclic harmonic of this order removed."""
        return replace(self, harmonics=tuple(k for k in self.harmonics if k != order))

    def columns_of(self, order: int) -> list[int]:
        """Return the design matrix columns of a harmonic's cosine and sine."""
        return self.places_of(Terms(harmonics=(order,)))

    def design(self, distance_m: Floats, measured_m: Floats, unit_length_m: float | None) -> Floats:
        """Return the design matrix: mm of correction per mm of K, ppm of S and mm of a and b."""
        columns = [np.ones_like(distance_m)] * self.zero + [distance_m * 1e-3] * self.scale
        for order in self.harmonics:
            if unit_length_m is None:
                raise CalibrationError("no-unit-length", "A cyclic term needs the unit length.")
            phase = 2 * np.pi * order * measured_m / unit_length_m
            columns += [np.cos(phase), np.sin(phase)]
        return np.column_stack(columns) if columns else np.empty((distance_m.size, 0))
