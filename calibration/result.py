"""The result of a calibration."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from calibration.arrays import Floats, floats
from calibration.correction import Terms
from calibration.findings import Notice
from calibration.outliers import Rejection
from calibration.significance import Estimate, FTest


@dataclass(frozen=True)
class Harmonic:
    order: int
    cos_mm: Estimate
    sin_mm: Estimate
    f_test: FTest

    @property
    def amplitude_mm(self) -> float:
        return math.hypot(self.cos_mm.value, self.sin_mm.value)


@dataclass(frozen=True)
class Section:
    """The adjusted distance between neighbouring pillars, in the instrument's scale."""

    from_pillar: str
    to_pillar: str
    distance_m: float
    sigma_mm: float


@dataclass(frozen=True)
class SetResult:
    from_pillar: str
    to_pillar: str
    readings: int
    distance_m: float
    """The mean of the reduced readings that were kept."""
    spread_mm: float | None
    residual_mm: float
    """The corrected distance minus the certified or adjusted one."""
    redundancy: float | None
    """None for a set that was rejected."""
    rejection: Rejection | None


@dataclass(frozen=True)
class Calibration:
    """A correction to add: true = D + K + S·D + Σ (a cos kψ + b sin kψ), with ψ = 2π·d / U."""

    zero_offset_mm: Estimate | None
    scale_ppm: Estimate | None
    cyclic: tuple[Harmonic, ...]
    unit_length_m: float | None
    s0_mm: float
    dof: int
    f_test: FTest | None
    """Of all the terms together."""
    repeatability_mm: float | None
    """Standard deviation of one reading within its set, pooled."""
    pillars: tuple[str, ...]
    """In order along the line."""
    sections: tuple[Section, ...]
    """Empty on a certified baseline."""
    sets: tuple[SetResult, ...]
    rejected_readings: tuple[Rejection, ...]
    warnings: tuple[Notice, ...]

    @property
    def terms(self) -> list[str]:
        return self._terms.names

    @property
    def rejected(self) -> tuple[SetResult, ...]:
        return tuple(one for one in self.sets if one.rejection)

    def correction_mm(self, distance_m: ArrayLike, measured_m: ArrayLike | None = None) -> Floats:
        """What to add to reduced distances. `measured_m`, the slope distances, sets the phase."""
        distance = floats(distance_m)
        measured = distance if measured_m is None else floats(measured_m)
        cyclic = [part for harmonic in self.cyclic for part in (harmonic.cos_mm, harmonic.sin_mm)]
        values = [term.value for term in (self.zero_offset_mm, self.scale_ppm, *cyclic) if term]
        design = self._terms.design(distance.ravel(), measured.ravel(), self.unit_length_m)
        return (design @ floats(values)).reshape(distance.shape)

    @property
    def _terms(self) -> Terms:
        orders = tuple(harmonic.order for harmonic in self.cyclic)
        return Terms(self.zero_offset_mm is not None, self.scale_ppm is not None, orders)
