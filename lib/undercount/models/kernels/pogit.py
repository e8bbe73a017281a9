"""The published Pogit model's log posterior, written forwards. PyTensor derives its gradient.

The counts fix each row's *observed* rate, the product of the true rate and the reporting
probability. So the parameters are taken in turn: β₀, which only its prior informs; the reporting
slopes and noise, scaled by 1 − π, through which they reach the counts; the rate's coefficients,
less what reporting explains; the area effects; each row's reporting noise. Every one is written as
`mean + sd · z` under a Gaussian guess given those before it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from undercount.core.arrays import Floats, Integers
from undercount.inference.derived import derived
from undercount.inference.kernel import Density
from undercount.models.kernels.area_effects import AreaEffects, effects_of
from undercount.models.kernels.gaussian_guess import working
from undercount.models.terms import reporting_noise
from undercount.models.terms.scales import Scales


class Reporting(NamedTuple):
    # The mean and SD of β₀, and the precision of a slope.
    prior: Floats
    design: Floats
    incomplete: Floats
    # The slopes' eigenvectors, and along each what the counts say of (1 − π)·slope.
    rotation: Floats
    information: Floats
    pull: Floats


class Rate(NamedTuple):
    """The coefficients are `centre + root·z − confounding·log π`."""

    design: Floats
    prior_mean: Floats
    prior_precision: Floats
    centre: Floats
    root: Floats
    confounding: Floats


class PogitData(NamedTuple):
    # Where the coordinates of the rate, of the reporting slopes and of the areas end.
    ends: Integers
    observed: Floats
    offset: Floats
    response: Floats
    weight: Floats
    rate: Rate
    reporting: Reporting
    effects: AreaEffects
    noise_scale: Scales | None
    record: Floats


def pogit_density(model: Any, rows: Any, covariates: Floats, complete: Any) -> Density:
    prior = model.reporting_prior.logit_normal()
    noisy, by_area = model.reporting_noise, model.neighbours is not None or model.unstructured
    x, w = np.c_[np.ones(len(complete)), rows.rate.matrix], covariates * ~complete[:, None]
    guess = working(rows.count, rows.exposure, np.c_[x, w, complete], scattered=by_area or noisy)
    effects = effects_of(model, rows.areas, guess)
    weighted = guess.marginal(rows.areas.of_row, by_area, noisy, np.c_[x, w])
    by_x, by_w = np.hsplit(weighted, [x.shape[1]])

    slopes = x.shape[1] - 1
    mean = np.r_[model.intercept_prior.mean, np.zeros(slopes)]
    precision = np.r_[model.intercept_prior.sd, np.full(slopes, model.coefficient_sd)] ** -2.0
    root = np.linalg.inv(np.linalg.cholesky(by_x.T @ x + np.diag(precision))).T
    projection = root @ root.T @ by_x.T
    centre = projection @ guess.response + root @ root.T @ (precision * mean)

    information, rotation = np.linalg.eigh(by_w.T @ (w - x @ (projection @ w)))
    level = log_expit(prior.mean) * ~complete
    unexplained = guess.response - level - x @ (centre - projection @ level)
    reporting = Reporting(
        np.array([prior.mean, prior.sd, model.coefficient_sd**-2.0]),
        w.T.copy(),
        (~complete).astype(float),
        rotation.copy(),
        np.maximum(information, 0),
        rotation.T @ by_w.T @ unexplained,
    )
    reach = math.hypot(expit(-prior.mean), reporting_noise.LEAST_MISSED)
    resolution = min(guess.resolution(np.arange(len(x))), reach / 3)
    noise_scale = Scales.of([model.noise_prior], 0, resolution) if noisy else None
    spread = math.sqrt(max(guess.variance, 0.003))
    start = np.r_[np.zeros(1 + x.shape[1] + w.shape[1]), effects.start(spread)]
    data = PogitData(
        np.array([1 + x.shape[1], 1 + x.shape[1] + w.shape[1], len(start)]),
        rows.count,
        np.log(rows.exposure),
        guess.response,
        guess.weight,
        Rate(x.T.copy(), mean, precision, centre, root.copy(), projection.copy()),
        reporting,
        effects,
        noise_scale,
        np.empty(0),
    )
    if noise_scale:
        start = np.r_[start, noise_scale.coordinates(min(spread, reach) / 2), np.zeros(len(x))]
    return Density(derived(log_density), data, start, jitter=0.7)


def log_density(x: Any, data: Any) -> tuple[Any, Any]:
    """The density, and a record: β₀, β, α, the area effects, ε and γ."""
    import pytensor.tensor as pt

    ends, rate, reporting = data.ends, data.rate, data.reporting
    beta_0, precision = reporting.prior[0] + reporting.prior[1] * x[0], reporting.prior[2]
    missed = pt.sigmoid(-beta_0)
    variance = 1 / (missed**2 * reporting.information + precision)
    rotated = variance * missed * reporting.pull + pt.sqrt(variance) * x[ends[0] : ends[1]]
    density = 0.5 * ((pt.log(variance) - precision * rotated**2).sum() - x[0] ** 2)
    beta, epsilon = reporting.rotation @ rotated, 0.0
    if data.noise_scale:
        reach = reporting_noise.log_reach(missed)
        log_sd, prior = data.noise_scale.logs(x[ends[2] :][:1], reach)
        density, epsilon = density + prior, pt.exp(log_sd[0])
    logit = beta_0 + beta @ reporting.design
    log_pi, spread = (v * reporting.incomplete for v in reporting_noise.averaged(logit, epsilon))

    alpha = rate.centre + rate.root @ x[1 : ends[0]] - rate.confounding @ log_pi
    density -= 0.5 * (rate.prior_precision * (alpha - rate.prior_mean) ** 2).sum()
    log_rate = alpha @ rate.design
    weight, residual = (
        data.weight / (1 + spread**2 * data.weight),
        data.response - log_rate - log_pi,
    )
    effect, prior, record = data.effects.at_rows(x[ends[1] : ends[2]], weight, residual)
    density += prior
    if data.noise_scale:
        guess = logit, residual - effect, data.weight * reporting.incomplete
        gamma, prior = reporting_noise.noise(x[ends[2] + 1 :], epsilon, *guess)
        density, log_pi = density + prior, -pt.softplus(-logit - gamma) * reporting.incomplete
        record += [pt.exp(log_sd), gamma]
    log_mean = log_rate + effect + log_pi
    # Measured from the working fit, so that counts in the millions keep their digits.
    each = data.observed * (log_mean - data.response + 1) - pt.exp(data.offset + log_mean)
    return density + each.sum(), pt.concatenate([beta_0[None], beta, alpha, *record])
