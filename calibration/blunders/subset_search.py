"""Search for several blunders at once, since they can mask each other in one-at-a-time tests."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from calibration.adjustment.least_squares import Adjustment
from calibration.adjustment.model import Equations
from calibration.arrays import Floats, Integers, Mask, floats
from calibration.blunders.snooping import (
    RIVAL_MARGIN,
    UNCHECKED,
    OutlierTest,
    Rejection,
    standardised_if_restored,
)

MOST_BLUNDERS = 4
_WORK = 30_000  # subsets carried to the next size, times sets. Up to 21 sets that is all of them


class Subsets(NamedTuple):
    """Subsets of one size, best first, with how far the removal of each lowers χ²."""

    members: Integers
    gain: Floats


def best_subsets(adjustment: Adjustment, sets: int, most: int) -> Iterator[Subsets]:
    """Yield, for each size from one to `most`, the subsets whose removal lowers χ² most.

    The gain of subset I is v_Iᵀ (Q_vv)_II⁻¹ v_I.

    Nothing is solved again: each subset carries the residuals and redundancies that its removal
    leaves, and the rows of a Cholesky factor that update them.
    """
    basis, width = adjustment.basis[:sets], max(_WORK // sets, 8)
    residual, redundancy = adjustment.residuals[None, :sets], adjustment.redundancy[None, :sets]
    members, gain, factor = np.empty((1, 0), np.intp), np.zeros(1), np.empty((1, 0, sets))
    for size in range(1, most + 1):
        checked = redundancy > UNCHECKED
        grown = np.where(
            checked, gain[:, None] + residual**2 / np.where(checked, redundancy, 1), -1
        )
        order = _largest(grown.ravel(), size * (width if size < most else 8))
        parent, new = np.divmod(order[grown.ravel()[order] >= 0], sets)
        if not new.size:
            return
        joined = np.sort(np.column_stack([members[parent], new]), axis=1)
        key = joined @ sets ** np.arange(size, dtype=np.int64)
        first = np.sort(np.unique(key, return_index=True)[1])[:width]
        parent, new, members = parent[first], new[first], joined[first]
        gain = grown[parent, new]
        yield Subsets(members, gain)
        if size == most:
            return
        column = -basis[new] @ basis.T
        column[np.arange(new.size), new] += 1
        column -= np.einsum("bk,bkn->bn", factor[parent, :, new], factor[parent])
        root = np.sqrt(redundancy[parent, new])[:, None]
        column /= root
        residual = residual[parent] - column * residual[parent, new][:, None] / root
        redundancy = redundancy[parent] - column**2
        factor = np.concatenate([factor[parent], column[:, None]], axis=1)


def _largest(values: Floats, count: int) -> Integers:
    """Return the indices of the `count` largest values, largest first."""
    places = np.argpartition(-values, min(count, values.size) - 1)[:count]
    return places[np.argsort(-values[places])]


def search(equations: Equations, test: OutlierTest, limit: float | None = None) -> list[Rejection]:
    """Find the subset of sets whose removal lowers χ² most, and return its rejections.

    Each set removed must lower χ² by the squared critical value, or by `limit` squared if given.

    A survey with more than four blunders is searched again without them.
    """
    kept, found = equations.everything, dict[int, tuple[float, tuple[int, ...]]]()
    while True:
        adjustment, index = equations.solve(kept), np.flatnonzero(kept)
        critical = limit or test.critical(index.size, adjustment.dof)
        most = min(MOST_BLUNDERS, adjustment.dof - 1, int(adjustment.squares / critical**2))
        best, score = None, 0.0
        for size, subsets in enumerate(best_subsets(adjustment, index.size, most), 1):
            if subsets.gain[0] - size * critical**2 > score:
                best, score = subsets, subsets.gain[0] - size * critical**2
            if adjustment.squares - (size + 1) * critical**2 <= score:
                break  # not even a perfect fit would pay for one more
        if best is None:
            break
        chosen, *close = (
            set(index[members].tolist())
            for members in best.members[best.gain >= best.gain[0] - RIVAL_MARGIN]
        )
        for one in chosen:
            rivals = {i for other in close if one not in other for i in other - chosen}
            found[one] = critical, tuple(sorted(rivals))
        kept[list(chosen)] = False
        if len(chosen) < MOST_BLUNDERS:
            break
    return confirm_suspects(equations, test, found)


def confirm_suspects(
    equations: Equations, test: OutlierTest, suspects: dict[int, tuple[float, tuple[int, ...]]]
) -> list[Rejection]:
    """Test each suspect against the sets kept, and return the rejections of those that fail.

    `suspects` gives the critical value and the rivals of each. Those that pass are put back one by
    one, the mildest first.
    """
    kept, left = equations.everything, dict(suspects)
    kept[list(left)] = False
    while left:
        w = dict(
            zip(sorted(left), standardised_if_restored(equations, kept, sorted(left)), strict=True)
        )
        mildest = min(w, key=lambda index: w[index] / left[index][0])
        if w[mildest] > left[mildest][0]:
            return [Rejection(index, test.method, w[index], *left[index]) for index in w]
        kept[mildest] = True
        del left[mildest]
    return []


def outlying_sets(equations: Equations, kept: Mask, test: OutlierTest) -> Integers:
    """Return the sets that stand out from the scatter of the others, without knowing sigma."""
    adjustment, index = equations.solve(kept), np.flatnonzero(kept)
    dof, least = adjustment.dof, (test.least_sigma_mm / float(equations.sigma.mean())) ** 2
    subsets = list(best_subsets(adjustment, index.size, min(MOST_BLUNDERS, dof // 2)))
    left = adjustment.squares - floats([0.0, *(one.gain[0] for one in subsets)])
    size = int(standing_out(left, index.size, dof, test, least))
    return index[subsets[size - 1].members[0]] if size else index[:0]


def standing_out(left: Floats, sets: int, dof: int, test: OutlierTest, least: float) -> Integers:
    """Return how many sets stand out, where `left[..., k]` is χ² without the worst k.

    Each one removed must shrink the sum of squares by the factor at which the t test rejects. No
    variance counts as less than `least`.
    """
    dofs = dof - np.arange(min(left.shape[-1], dof // 2 + 1))
    steps = [math.log1p(test.t_critical(sets, one + 1) ** 2 / one) for one in dofs[1:].tolist()]
    cost = np.cumsum([0, *steps]) + np.log(np.maximum(left[..., : dofs.size], least * dofs))
    return np.asarray(np.argmin(cost, axis=-1))
