"""Run the chosen outlier test on any model, with a sigma that blunders have not inflated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from calibration.adjustment.model import Equations
from calibration.adjustment.significance import chi2_quantile
from calibration.adjustment.variance_factor import rescale_sigmas, widen_sigmas
from calibration.adjustment.weighted_fit import Fit
from calibration.arrays import Floats, Mask, floats
from calibration.blunders.m_estimators import WEIGHTS, reweight
from calibration.blunders.snooping import UNCHECKED, OutlierTest, Rejection, snoop
from calibration.blunders.subset_search import MOST_BLUNDERS, best_subsets, outlying_sets, search
from calibration.notices import CalibrationError

_POWER = 0.8
# Trades blunders named against sound sets lost where the budget is too narrow. The curve is in
# docs/reference/performance.md.
_BLUNDER_ODDS = 2.0


def screen(equations: Equations, test: OutlierTest, absolute: bool) -> list[Rejection]:
    """Find the blunders among the sets by `test.method`, and return the sets to reject.

    `absolute` says that the sigmas are millimetres from a budget, and not only ratios.
    """
    if test.method == "none":
        return []
    if test.sigma_mm is not None:
        if not absolute:
            equations = equations._replace(sigma=equations.sigma * test.sigma_mm)
    elif absolute:
        equations = _robust_budget_sigmas(equations, test)
    elif test.method == "baarda":
        raise CalibrationError(
            "no-sigma", "Baarda's test needs the standard deviation of a set's mean."
        )
    elif equations.shared or test.method not in ("pope", "t"):  # these two find their own sigma
        equations, _ = _robust_scatter_sigmas(equations, test, absolute)
    if test.method == "search":
        return search(equations, test)
    return reweight(equations, test) if test.method in WEIGHTS else snoop(equations, test)


def kept_after(rejections: Sequence[Rejection], count: int) -> Mask:
    """Return a mask of `count` observations that is true for those not rejected."""
    kept = np.ones(count, dtype=bool)
    kept[[one.index for one in rejections]] = False
    return kept


def _robust_budget_sigmas(equations: Equations, test: OutlierTest) -> Equations:
    """Return the equations with the budget's sigmas, widened if the whole survey is noisy.

    The budget stands if a few blunders explain the misfit far better than more noise does.
    """
    whole = equations.solve(equations.everything)
    if whole.squares <= chi2_quantile(whole.dof, test.alpha) and not search(equations, test):
        return equations  # a wider budget would find nothing either
    widened, kept = _robust_scatter_sigmas(equations, test, absolute=True)
    rest, sets = equations.solve(kept), int(kept.sum())
    if widened is equations or rest.dof < 2:
        return widened
    subsets = best_subsets(rest, sets, min(MOST_BLUNDERS, rest.dof - 1))
    gains = floats([0.0, *(one.gain[0] for one in subsets)])
    trusted = blunders_beat_noise(rest.squares, gains, kept.size, whole.dof, kept.size - sets, test)
    return equations if trusted else widened


def blunders_beat_noise(
    squares: Floats | float, gains: Floats, sets: int, dof: int, gone: int, test: OutlierTest
) -> Mask:
    """Return whether a few more blunders under the budget are far likelier than a wider budget.

    Of `sets` sets with `dof` degrees of freedom, `gone` are out already. `squares` is χ² of the
    others, and `gains[..., k]` how far the best k of them lower it. Chance has as many tries as
    there are subsets, so the likelihood ratio must exceed their number over α.
    """
    price = np.arange(gains.shape[-1]) * test.critical(sets - gone, dof - gone) ** 2
    size = np.argmax(gains - price, axis=-1)
    as_blunders = squares - np.take_along_axis(gains, size[..., None], axis=-1)[..., 0]
    left = dof - gone
    as_noise = left * np.log(np.maximum(squares / left, 1)) + np.minimum(squares, left)
    tries = special.comb(sets, gone + size) / special.comb(sets, gone)
    needed = 2 * np.log(_BLUNDER_ODDS * tries / test.alpha)
    few = (size > 0) & (gone + size <= max(dof // 4, 1))
    return np.asarray(few & (as_noise - as_blunders > needed))


def _robust_scatter_sigmas(
    equations: Equations, test: OutlierTest, absolute: bool
) -> tuple[Equations, Mask]:
    """Return the equations with sigmas from the sets that do not stand out, and those sets."""
    kept = equations.everything
    while True:
        settled = (
            widen_sigmas(equations, kept)
            if absolute
            else rescale_sigmas(equations, kept, test.least_sigma_mm)
        )
        suspects = outlying_sets(settled, kept, test)
        if not suspects.size:
            return settled, kept
        kept[suspects] = False


def detectable_mm(solution: Fit, test: OutlierTest) -> Floats:
    """Return the minimal detectable blunder of each set kept, in mm.

    A blunder of that size is found four times in five. It is NaN where none would be found.
    """
    sets, dof = int(solution.kept.sum()), solution.adjustment.dof
    sigma = solution.equations.sigma[solution.kept]
    critical = test.t_critical(sets, dof)
    if test.sigma_mm is not None and test.method not in ("pope", "t"):
        sigma = sigma * test.sigma_mm * np.sqrt(np.mean(sigma**-2.0))
        critical = replace(test, method="baarda").critical(sets, dof)
    redundancy = solution.adjustment.redundancy[:sets]
    checked = np.where((redundancy > UNCHECKED) & (dof > 1), redundancy, np.nan)
    return floats((critical + special.ndtri(_POWER)) * sigma / np.sqrt(checked))
