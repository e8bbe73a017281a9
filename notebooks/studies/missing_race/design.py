"""The simulation study of Trangucci, Chen and Zelner: its data, methods and prior settings."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit

from undercount import GroupPriors, MissingGroup, Normal
from undercount.data.michigan import (
    AGE_ON_RATE,
    AGE_ON_RECORDING,
    ASIAN,
    BLACK,
    HISPANIC,
    OTHER,
    WHITE,
    merge_races,
)
from undercount.inference.diagnostics import diagnose

RACES = (BLACK, HISPANIC, OTHER, WHITE)
# The authors' code aims below the scenarios' names; Table 2 was made with these targets.
TARGETS = {"20%": 0.15, "60%": 0.56, "80%": 0.79, "90%": 0.89}
RECORDING_RATIOS = np.array([0.75 / 0.9, 1.0, 0.6 / 0.9, 1.0])
METHODS = {
    "Complete case": "complete-case",
    "Joint": "joint",
    "Ad hoc MI": "ad-hoc",
    "Gibbs MI": "gibbs",
}
REPORTED = ("incidence", "relative_risk", "standardised_incidence_ratio", "alpha_lambda")
QUANTILES = (0.1, 0.25, 0.75, 0.9)
DISEASE_PARAMETERS = (
    "alpha_lambda",
    "alpha_beta",
    "sigma_lambda",
    "sigma_beta",
    "log_lambda",
    "beta",
)
JOINT = MissingGroup(
    count="cases",
    exposure="population",
    group="race",
    strata=("sex", "age"),
    area="puma",
    reference=WHITE,
    priors=GroupPriors(log_rate=Normal(-5, 1)),
)
# Equation 13. The log-odds of recording follow from a scenario's target.
TRUTH = {
    "alpha_lambda": -4.0,
    "alpha_beta": [-0.05, *AGE_ON_RATE[:-1]],
    "alpha_gamma": [-0.1, *AGE_ON_RECORDING[:-1]],
    "sigma_lambda": 0.5,
    "sigma_beta": 0.5,
    "sigma_eta": 0.3,
    "sigma_gamma": 0.3,
}
# Table 4: each setting, with the value of equation 14 and the values tried.
PRIOR_SETTINGS = {
    "mean of α_η": (2, (0.5, 1, 2, 3)),
    "mean of α_λ": (-5, (-3.5, -4, -4.5, -5)),
    "SD of α_η": (1, (0.3, 0.5, 1, 2, 3)),
    "SD of α_λ": (1, (0.3, 0.5, 1, 2, 3)),
    "scale of σ_η": (1, (0.25, 0.5, 1, 2)),
    "scale of σ_λ": (0.5, (0.25, 0.5, 1, 2)),
}
# For first attempts: here it takes under half the time of NUTS, which makes the second.
_HMC = {"chains": 2, "tune": 200, "target_accept": 0.92, "sampler": "hmc"}


@dataclass(frozen=True)
class Method:
    """A model, and sampler settings that are tried in turn until a fit converges.

    `judged` names the variables that the convergence rule is applied to, if not all parameters.
    """

    model: MissingGroup
    attempts: tuple[dict, ...]
    judged: tuple[str, ...] = ()


def four_races(population):
    return merge_races(population, {ASIAN: OTHER})


def scenarios(population, **changes):
    """Each scenario's population, share recorded and truth, with any `changes` to the paper's."""
    return {
        name: (four_races(population), target, TRUTH | changes) for name, target in TARGETS.items()
    }


def generate(scenario, rng):
    population, target, truth = scenario
    people = population.groupby("race")["population"].sum()[list(RACES)]
    recorded = target * RECORDING_RATIOS / np.average(RECORDING_RATIOS, weights=people)
    return JOINT.simulate(
        population,
        seed=int(rng.integers(2**62)),
        alpha_eta=logit(recorded),
        **truth,
    )


def methods(joint, imputations, *, quick):
    brief = {"chains": 2, "tune": 60, "draws": 100, "target_accept": 0.8}
    careful = {"chains": 2, "tune": 250, "draws": 1500, "target_accept": 0.97}
    first = {"joint": _HMC | {"draws": 1200}, "complete-case": _HMC | {"draws": 900}}
    pooled = {"chains": 2, "tune": 150, "draws": 1500, "target_accept": 0.9}
    return {
        label: Method(
            replace(joint, method=method, imputations=imputations),
            (brief,) if quick else (first.get(method, pooled), careful),
            # Pooled estimands differ between imputations by design, so R-hat cannot judge them.
            judged=REPORTED if method in first else (),
        )
        for label, method in METHODS.items()
    }


def other_priors(joint, settings, draws, *, quick):
    """The joint model under each value of those `settings` of Table 4, but the baseline's."""
    change = {
        "mean of α_η": lambda value: {"log_odds": Normal(value, 1)},
        "mean of α_λ": lambda value: {"log_rate": Normal(value, 1)},
        "SD of α_η": lambda value: {"log_odds": Normal(2, value)},
        "SD of α_λ": lambda value: {"log_rate": Normal(-5, value)},
        "scale of σ_η": lambda value: {"sigma_eta": value},
        "scale of σ_λ": lambda value: {"sigma_lambda": value},
    }
    brief = {"chains": 1, "tune": 40, "draws": 40, "target_accept": 0.8}
    first = _HMC | {"draws": draws}
    careful = {"chains": 2, "tune": 250, "draws": 2 * draws, "target_accept": 0.97}
    return {
        f"{setting} = {value:g}": Method(
            replace(joint, priors=replace(joint.priors, **change[setting](value))),
            (brief,) if quick else (first, careful),
            judged=("incidence",),
        )
        for setting, (baseline, values) in PRIOR_SETTINGS.items()
        for value in values
        if setting in settings and value != baseline
    }


def estimands(value):
    """What the study measures, by race; `value(name)` gives draws or the truth."""
    names = ("incidence", "relative_risk", "standardised_incidence", "standardised_incidence_ratio")
    found = {name: value(name) for name in (*names, "alpha_lambda", "sigma_lambda")}
    alpha = found["alpha_lambda"]
    return found | {"population_ratio": np.exp(alpha - alpha[..., -1:])}


def evaluate(method, table: pd.DataFrame, seed):
    for attempt, sampling in enumerate(method.attempts):
        fit = method.model.fit(table, seed=seed + attempt, retries=0, **sampling)
        checks = fit.diagnostics
        if method.judged:
            judged = {name: fit.posterior["posterior"][name].values for name in method.judged}
            checks = diagnose(judged, checks.divergences)
        if checks.converged:
            break
    truth = table.attrs["truth"]
    true_values = estimands(truth.get)
    totals = table.groupby("race")[["cases", "true_count", "population"]].sum().loc[list(RACES)]
    metrics = {
        "converged": checks.converged,
        "attempts": attempt + 1,
        "all parameters converged": fit.diagnostics.converged,
        **{
            name: getattr(fit.diagnostics, name)
            for name in ("r_hat", "ess_bulk", "ess_tail", "divergences")
        },
        "recorded share": (totals["cases"] / totals["true_count"]).to_numpy(),
        "true incidence": (totals["true_count"] / totals["population"]).to_numpy(),
        "recorded incidence": (totals["cases"] / totals["population"]).to_numpy(),
    }
    # Rows: the truth, the posterior mean and SD, then the quantiles.
    for name, draws in estimands(fit.draws).items():
        summaries = [true_values[name], draws.mean(axis=0), draws.std(axis=0)]
        metrics[name] = np.vstack([*summaries, np.quantile(draws, QUANTILES, axis=0)])
    # A row for each parameter: its size, and how many of its 50% and 80% intervals cover.
    metrics["covered"] = []
    for name in DISEASE_PARAMETERS:
        distance = np.abs(np.mean(fit.draws(name) < truth[name], axis=0) - 0.5)
        metrics["covered"].append(
            [distance.size, np.sum(distance <= 0.25), np.sum(distance <= 0.4)]
        )
    return metrics
