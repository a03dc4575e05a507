"""The uncertainty that comes from choosing the model with the same readings that it is fitted to.

The budget stands if the residuals are within it and the choices were clear. Otherwise it gets no
benefit of the doubt: a harmonic may have been missed or taken by chance, a rejected set may have
been sound, and the sets may scatter more than their few residuals show. Each such account of the
survey is solved and weighted by its probability (Bayesian model averaging). The correction stays as
it was chosen. Where its mean square error exceeds the budget, the excess is added.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calibration.adjustment.model import Equations, Model
from calibration.adjustment.propagation import Correction, CovariancePart
from calibration.adjustment.terms import Terms
from calibration.adjustment.weighted_fit import Fit, to_terms
from calibration.arrays import Floats, Mask, floats, frozen_matrix
from calibration.instrument.term_selection import Solution

MODEL_CHOICE = "choice of model"

# What is believed before the survey. docs/explanations/uncertainty.md gives these in words.
_HARMONIC_IS_ABSENT = {1: 0.4, 2: 0.85}
_BLUNDER_PER_SIGMA = 1 / 100 / 15  # one set in 100 is a blunder, spread over 15 sigmas

# Trust in the budget fades between these, so that no last digit makes an uncertainty jump.
_MISFIT = 1.15, 1.35  # χ² over its degrees of freedom
_CHANCE = 0.1, 0.3  # the probability that a harmonic taken or a set rejected was chance
_MISSED = 0.35, 0.5  # the probability that a harmonic was missed, although the budget is right

_NOISE_STEPS, _AMPLITUDE_STEPS, _PHASES = 20, 6, 24
_NOISIEST = 8  # times the fitted sigma
_AMPLITUDES = 1.0, 7.0  # in sigmas of a set
_LEAST_SEEN = 0.5  # in sets' worth of information; below it the residuals say nothing of a harmonic
_DOUBTFUL_SETS, _CERTAIN_BLUNDER = 4, 30  # the latter in sigmas
_NEGLIGIBLE = 0.05  # of a variance
_HARMONIC_HIDES_SCATTER_DOF = 10  # with fewer, one taken by chance can hide a narrow budget
_CLEAR_DOF = 100  # with more, the residuals leave no doubt worth adding


class _Accounts(NamedTuple):
    """Possible accounts of some sets, with the correction's error under each.

    There is a row for each scatter, the budget's first, and a column for each choice of amplitudes.
    """

    log_probability: Floats
    squares: Floats
    """The mean square error matrix of the terms, and of the harmonics that were left out."""


def with_choice_uncertainty(model: Model, solution: Solution) -> Correction:
    """Return the solution's correction, with the uncertainty of the choices that led to it.

    Without a budget, or if the user named the terms and no set was rejected, nothing is added.
    """
    fit, correction, test = solution.fit, solution.fit.correction, solution.fit.budget_test
    chosen = solution.tested_harmonics is not None or bool(solution.rejections)
    if not (chosen and test and fit.free.size) or fit.adjustment.dof > _CLEAR_DOF:
        return correction
    tested = solution.tested_harmonics or ()
    orders = tuple(order for order in tested if _is_seen(model, fit, order))
    found = [_accounts(model, fit, orders, kept) for kept in _doubtful_masks(solution)]
    wider = _probabilities(np.stack([one.log_probability[1:] for one in found]))
    if_wider = sum(np.tensordot(p, one.squares[1:], 2) for p, one in zip(wider, found, strict=True))
    if_right = _if_harmonic_missed(fit, orders, found[0])
    trust = _trust(fit, orders, test.statistic / test.dof, wider[0])

    terms = correction.terms | Terms(harmonics=orders)
    places = terms.places_of(correction.terms)
    excess = (1 - trust) * _excess(correction, floats(if_wider)[np.ix_(places, places)])
    if excess.any():
        part = CovariancePart(MODEL_CHOICE, frozen_matrix(excess), None)
        correction = replace(correction, parts=(*correction.parts, part))
    left_out_mm2 = _left_out_mm2(model, terms, places, trust * if_right + (1 - trust) * if_wider)
    left_out_mm2 += sum(_unseen_mm2(fit, order) for order in tested if order not in orders)
    row = correction.row(float(model.distance_m.mean()))
    if left_out_mm2 > _NEGLIGIBLE * (row @ correction.covariance @ row):
        correction = replace(correction, cyclic_left_out_mm=left_out_mm2**0.5)
    return correction


def _trust(fit: Fit, orders: tuple[int, ...], misfit: float, probability: Floats) -> float:
    """Return 1 if the budget and the choices stand as they are, 0 if not, or a share between.

    `probability` is that of each account under a wider budget in which every rejection stands.
    """
    doubtful = fit.free.harmonics if fit.adjustment.dof < _HARMONIC_HIDES_SCATTER_DOF else ()
    taken = [2 * i for i, order in enumerate(orders) if order in doubtful]
    chance = 1 - probability[:, _amplitudes(fit, orders)[0][:, taken].all(axis=1)].sum()
    return float(np.interp(misfit, _MISFIT, (1, 0)) * np.interp(chance, _CHANCE, (1, 0)))


def _if_harmonic_missed(fit: Fit, orders: tuple[int, ...], accounts: _Accounts) -> Floats:
    """Return the mean square errors to allow for a missed harmonic, where the budget is right.

    An average would be too much for most surveys, which missed none, and too little for the rest.
    So nothing is allowed while a miss is unlikely. Otherwise the harmonic gets its largest prior,
    and the lines alone then limit its size.
    """
    left_out = [2 * i for i, order in enumerate(orders) if order not in fit.free.harmonics]
    if not left_out:
        return np.zeros(accounts.squares.shape[2:])
    sigmas, logarithms = _amplitudes(fit, orders)[0][:, left_out], accounts.log_probability[0]
    missed = _probabilities(logarithms)[sigmas.any(axis=1)].sum()
    largest = (sigmas == sigmas.max(axis=0)).any(axis=1)
    squares = np.tensordot(_probabilities(logarithms[largest]), accounts.squares[0, largest], 1)
    return floats(np.interp(missed, _MISSED, (0, 1)) * squares)


def _left_out_mm2(model: Model, terms: Terms, taken: list[int], squares: Floats) -> float:
    """Return what the terms not `taken` add to the mean square error, at the worst phase."""
    if len(taken) == terms.size or not model.unit_length_m:
        return 0.0
    measured_m = np.linspace(0, model.unit_length_m, _PHASES, endpoint=False)
    rows = terms.design(np.full(_PHASES, model.distance_m.mean()), measured_m, model.unit_length_m)
    added = squares.copy()
    added[np.ix_(taken, taken)] = 0
    return float(np.max(np.sum(rows @ added * rows, axis=1)))


def _unseen_mm2(fit: Fit, order: int) -> float:
    """Return the mean square of a harmonic of which the survey shows nothing: the belief before."""
    sigmas, log_prior = _amplitudes(fit, (order,))
    return float(np.exp(log_prior) @ sigmas[:, 0] ** 2)


def _probabilities(logarithms: Floats) -> Floats:
    """Return probabilities that add up to one, from logarithms that lack a constant."""
    odds = np.exp(logarithms - logarithms.max())
    return floats(odds / odds.sum())


def _is_seen(model: Model, fit: Fit, order: int) -> bool:
    """Return whether a harmonic is in the fit, or would show in its residuals."""
    columns = (model.columns(Terms(harmonics=(order,))) / fit.equations.sigma[:, None])[fit.kept]
    absorbed = fit.adjustment.basis[: len(columns)].T @ columns
    seen = (np.sum(columns**2) - np.sum(absorbed**2)) / np.mean(np.sum(columns**2, axis=1))
    return order in fit.free.harmonics or bool(seen >= _LEAST_SEEN)


def _doubtful_masks(solution: Solution) -> Iterator[Mask]:
    """Yield the sets kept, and then the same with more and more of the mildest rejections back."""
    fit = solution.fit
    yield (kept := fit.kept)
    sigmas = np.where(kept, np.inf, abs(fit.residual_mm) / fit.equations.sigma)
    for index in np.argsort(sigmas)[:_DOUBTFUL_SETS]:
        if sigmas[index] < _CERTAIN_BLUNDER:
            yield (kept := kept | (np.arange(kept.size) == index))


def _accounts(model: Model, fit: Fit, orders: tuple[int, ...], kept: Mask) -> _Accounts:
    """Solve the sets `kept` for each extra scatter and each amplitude of the harmonics `orders`.

    A harmonic of a given amplitude and any phase is two more unknowns with a prior of zero.
    """
    optional = Terms(harmonics=orders)
    terms, fixed = fit.correction.terms | optional, fit.free - optional
    equations = model.equations(fixed)
    sigma = _noise_levels(equations.sigma, _set_sigma_mm(fit))
    amplitude, amplitude_prior = _amplitudes(fit, orders)
    width = equations.design.shape[1]
    triangle = _triangles(equations, model.columns(optional), sigma, kept)
    own, rest = triangle[:, :width], triangle[:, None, width:, width:]

    # Axes: noise, amplitudes, then the matrices. `wave` is the harmonics' posterior mean.
    scaled = rest[..., :-1] * amplitude[:, None]
    information = scaled.swapaxes(-1, -2) @ scaled + np.eye(optional.size)
    inverse, pull = np.linalg.inv(information), scaled.swapaxes(-1, -2) @ rest[..., -1:]
    wave = amplitude[..., None] * (inverse @ pull)
    wave_covariance = amplitude[..., None] * inverse * amplitude[:, None]
    misfit = np.sum(rest[..., -1] ** 2, axis=-1) - np.sum(pull * (inverse @ pull), axis=(-1, -2))
    of_noise = (
        -np.log(sigma * np.sqrt(2 * np.pi))[:, kept].sum(axis=1)
        + np.log(_BLUNDER_PER_SIGMA / sigma)[:, ~kept].sum(axis=1)
        - np.log(abs(np.diagonal(own, axis1=1, axis2=2))).sum(axis=1)
    )
    of_waves = amplitude_prior - (misfit + np.linalg.slogdet(information)[1]) / 2

    offset, transform = to_terms(model, fixed, width)
    place = np.eye(terms.size)[:, terms.places_of(fixed | model.given)]
    root = place @ transform @ np.linalg.inv(own[:, :, :width])
    chosen = np.eye(terms.size)[:, terms.places_of(fit.correction.terms)] @ fit.correction.values
    per_wave = np.eye(terms.size)[:, terms.places_of(optional)] - root @ own[:, :, width:-1]
    per_wave = per_wave[:, None]
    shift = root @ own[:, :, -1:] + (place @ offset - chosen)[:, None]
    shift = shift[:, None] + per_wave @ wave
    squares = (
        (root @ root.swapaxes(-1, -2))[:, None]
        + per_wave @ wave_covariance @ per_wave.swapaxes(-1, -2)
        + shift * shift.swapaxes(-1, -2)
    )
    return _Accounts(of_noise[:, None] + of_waves, squares)


def _set_sigma_mm(fit: Fit) -> float:
    """Return the root mean square of the sets' sigmas, as they were fitted."""
    return float(np.sqrt(np.mean(fit.equations.sigma**2)))


def _noise_levels(stated: Floats, fitted_mm: float) -> Floats:
    """Return the sets' sigmas under the budget, and then under wider ones.

    The wider ones are equally likely, and evenly spaced on a logarithmic scale.
    """
    stated_mm = np.sqrt(np.mean(stated**2))
    least_mm = max(stated_mm, fitted_mm / _NOISIEST)
    edges = np.geomspace(least_mm, _NOISIEST * fitted_mm, _NOISE_STEPS + 1)
    added = np.append(0, edges[1:] * edges[:-1] - stated_mm**2)
    return floats(np.sqrt(stated**2 + added[:, None]))


def _amplitudes(fit: Fit, orders: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return rows of prior sigmas for the harmonics' cosines and sines, and the log prior of each.

    A harmonic is absent, or has one of several amplitudes, alike on a logarithmic scale.
    """
    sigmas, prior = np.empty((1, 0)), floats([1])
    for order in orders:
        least_mm, most_mm = floats(_AMPLITUDES) * _set_sigma_mm(fit)
        if order in fit.free.harmonics:
            found = floats(fit.correction.values)[fit.correction.terms.columns_of(order)]
            most_mm = max(most_mm, 2 * np.hypot(*found))
        size_mm = np.geomspace(least_mm, most_mm, _AMPLITUDE_STEPS)
        absent = _HARMONIC_IS_ABSENT[order]
        prior = floats(np.kron(prior, [absent] + [(1 - absent) / size_mm.size] * size_mm.size))
        each = np.tile(np.append(0, size_mm / np.sqrt(2)), len(sigmas))
        sigmas = np.column_stack([np.repeat(sigmas, size_mm.size + 1, axis=0), each, each])
    return sigmas, np.log(prior)


def _triangles(equations: Equations, waves: Floats, sigma: Floats, kept: Mask) -> Floats:
    """Return R of the QR decomposition of [design, waves, observed], for each row of `sigma`."""
    width = equations.design.shape[1]
    sets = np.column_stack([equations.design, waves, equations.observed])[kept]
    others = np.zeros((equations.shared + waves.shape[1], sets.shape[1]))  # priors, then padding
    others[: equations.shared, width - equations.shared : width] = np.eye(equations.shared)
    stacked = [sets / sigma[:, kept, None], np.broadcast_to(others, (len(sigma), *others.shape))]
    return floats(np.linalg.qr(np.concatenate(stacked, axis=1), mode="r"))


def _excess(correction: Correction, squares: Floats) -> Floats:
    """Return the part of `squares` that the correction's covariance does not cover."""
    variance, axes = np.linalg.eigh(correction.covariance)
    used = variance > 1e-12 * variance[-1]  # a term that is held has none
    axes, sigma = axes[:, used], np.sqrt(variance[used])
    ratio, directions = np.linalg.eigh((axes / sigma).T @ squares @ (axes / sigma))
    root = (axes * sigma) @ directions * np.sqrt(np.where(ratio > 1 + _NEGLIGIBLE, ratio - 1, 0))
    return floats(root @ root.T)
