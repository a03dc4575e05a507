"""The least-squares model of a survey, and the observation equations built from it.

An error that sets share is one more unknown, with a prior of zero and a variance of one. That is
the same as weighting by the full covariance, and it keeps the weights diagonal: every outlier test
and robust weight then holds for correlated sets as it stands.
"""

from typing import NamedTuple

import numpy as np

from calibration.adjustment.least_squares import Adjustment, adjust
from calibration.adjustment.priors import Prior, terms_of
from calibration.adjustment.terms import Terms
from calibration.adjustment.weights import Errors
from calibration.arrays import Floats, Mask, floats


class Equations(NamedTuple):
    """Observation equations with one row per set and a standard deviation for each.

    The last `shared` unknowns are errors common to several sets. Each has a prior of 0 ± 1.
    """

    design: Floats
    observed: Floats
    sigma: Floats
    shared: int = 0

    @property
    def everything(self) -> Mask:
        """A new mask that keeps every set."""
        return np.ones(self.observed.size, dtype=bool)

    def solve(self, kept: Mask) -> Adjustment:
        """Adjust the sets marked in `kept`, each divided by its sigma.

        The residuals are in sigmas: first those of the sets kept, then those of the priors.
        """
        width = self.design.shape[1]
        return adjust(
            np.vstack(
                [
                    (self.design / self.sigma[:, None])[kept],
                    np.eye(self.shared, width, width - self.shared),
                ]
            ),
            np.append((self.observed / self.sigma)[kept], np.zeros(self.shared)),
        )


class Model(NamedTuple):
    """A survey to be adjusted: its sets, their errors, and what is known of the terms.

    For each set, `misclosure_mm` = the correction + `geometry` @ the geometric unknowns, such as
    section lengths or coordinates.
    """

    misclosure_mm: Floats
    geometry: Floats
    distance_m: Floats
    measured_m: Floats
    unit_length_m: float | None
    has_scale: bool
    """Whether anything in the model gives a true length."""
    errors: Errors
    priors: tuple[Prior, ...] = ()

    @property
    def given(self) -> Terms:
        """The terms that are held or have a prior."""
        return terms_of(self.priors)

    def columns(self, terms: Terms) -> Floats:
        """Return the design matrix of the correction's `terms` alone."""
        return terms.design(self.distance_m, self.measured_m, self.unit_length_m)

    def design(self, terms: Terms) -> Floats:
        """Return the whole design matrix: the columns of `terms`, then those of the geometry."""
        return np.hstack([self.columns(terms), self.geometry])

    def equations(self, free: Terms) -> Equations:
        """Build the observation equations that estimate the `free` terms.

        The unknowns are, in order, the free terms, the geometry, the errors of the priors, and the
        errors that sets have in common.
        """
        observed, shared = self.misclosure_mm, []
        for prior in self.priors:
            columns = self.columns(Terms.parse(prior.terms))
            observed = observed - columns @ floats(prior.values)
            shared.append(columns @ prior.root)
        shared += [source.effect_mm for source in self.errors.shared]
        return Equations(
            np.hstack([self.design(free), *shared]),
            observed,
            self.errors.sigma_mm,
            sum(block.shape[1] for block in shared),
        )
