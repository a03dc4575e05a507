"""The least-squares solver that every model uses; a model only builds the design matrix."""

from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, floats
from calibration.notices import CalibrationError

_RANK_TOLERANCE = 1e-10


class Adjustment(NamedTuple):
    """The solution of `observed + residuals = design @ unknowns`, under equal weights."""

    unknowns: Floats
    cofactor: Floats
    """The cofactor matrix of the unknowns; times s0² it is their covariance."""
    residuals: Floats
    basis: Floats
    """Orthonormal columns that span the design, so that Q_vv = I - basis @ basis.T."""
    root: Floats
    """The cofactor is root @ root.T."""

    @property
    def dof(self) -> int:
        """The degrees of freedom: observations minus unknowns."""
        return self.residuals.size - self.unknowns.size

    @property
    def squares(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    @property
    def s0(self) -> float:
        """The a posteriori standard deviation of unit weight."""
        return float(np.sqrt(self.squares / self.dof))

    @property
    def influence(self) -> Floats:
        """How far one unit of each observation (column) moves each unknown (row)."""
        return self.root @ self.basis.T

    @property
    def redundancy(self) -> Floats:
        """The redundancy numbers: the share of each observation's error seen in its residual.

        They are the diagonal of Q_vv.
        """
        return floats(np.clip(1 - np.sum(self.basis**2, axis=1), 0, 1))


def adjust(design: Floats, observed: Floats) -> Adjustment:
    """Solve an equally weighted least-squares problem, by SVD on scaled columns.

    A model with no redundancy or no unique solution is refused.
    """
    count, unknowns = design.shape
    if count <= unknowns:
        raise CalibrationError(
            "too-few-lines",
            f"Too few lines: {count} for {unknowns} unknowns, and at least {unknowns + 1} are "
            "needed to state an uncertainty.",
        )
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(design / norms, full_matrices=False)
    if unknowns and singular[-1] <= _RANK_TOLERANCE * singular[0]:
        raise CalibrationError(
            "not-determinable",
            "Too few different lines: these cannot tell the unknowns apart, however often they "
            "are repeated.",
        )
    root = right.T / singular / norms[:, None]
    solution = root @ (left.T @ observed)
    return Adjustment(solution, root @ root.T, design @ solution - observed, left, root)
