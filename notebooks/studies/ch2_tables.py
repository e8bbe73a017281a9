"""Lay chapter 2's simulation results beside the printed tables, and enter them in the ledger."""

import pandas as pd

from studies.ch2_design import STRUCTURES
from studies.ch2_published import ACCURACY, PARAMETERS

METRICS = {"relative_mse": "RMSE", "bias": "Bias", "coverage": "Coverage"}
_SCENARIOS = {"case 2": "Case 2, ", "case 3": "Case 3, ", "case 4": "Case 4, "}
_NAMES = {
    "K2": "K = 2",
    "K6": "K = 6",
    "continuous": "continuous AI",
    "categorical": "categorical AI",
}

DESIGN = (
    "The thesis's covariates and expected counts are not available. Ours are substitutes, with "
    "other risks and other precision; that this is the whole cause cannot be checked."
)
RIDGE = (
    "The counts say nothing of γ₁, so its posterior is its prior (mean 0.35 under U(0, 0.70); the "
    "thesis prints 0.261), and the risks follow 1/(1 − γ₁). The printed values are what a chain "
    "would give that had not travelled the whole ridge; the thesis's chains were not seen."
)
NULL_EFFECT = (
    "With spike and slab variances of 0.001 and 100, a well-measured null effect is included with "
    "probability near √(0.001/100) = 0.003, and our sampler is tested against enumeration. Why the "
    "printed value is several times that is unknown."
)
UNIDENTIFIED = (
    "The model is not identified here. The posterior of a risk has a very long upper tail, so its "
    "mean depends on how far a chain happens to explore, in the thesis and here."
)


def _cause(scenario, prior, metric):
    if metric in ("omega_3", "omega_4"):
        return NULL_EFFECT
    if scenario == "categorical":
        return UNIDENTIFIED
    return f"{RIDGE} {DESIGN}" if prior in ("U(0, 0.50)", "U(0, 0.70)") else DESIGN


def _label(number, scenario, variant, prior):
    if number == "2.8" and variant not in _NAMES:
        return "K = 4"
    case = "Case 1, " if number == "2.9" else ""
    return prior or _SCENARIOS.get(scenario, case) + _NAMES.get(variant, variant)


def _entered(study, results, number, claim, cell, printed):
    scenario, method, prior, metric = cell
    shared = (
        prior and not metric.startswith("omega") and (metric == "beta_0" or "beta" not in metric)
    )
    ours, mcse = results.mean(scenario, method, f"{prior}: {metric}" if shared else metric)
    # A heavy tail can make our error as large as it likes, and agreement within it means nothing.
    wild = scenario == "categorical" and metric in ("relative_mse", "bias")
    study.claim(
        f"Table {number}",
        claim,
        published=printed,
        ours=ours,
        mcse=mcse,
        cause=_cause(scenario, prior, metric),
        incomparable=UNIDENTIFIED if wild else "",
    )
    return ours, mcse


def accuracy_table(study, results, number, caption):
    rows = []
    for (scenario, variant, prior), printed in ACCURACY[number].items():
        setting = _label(number, scenario, variant, prior)
        for model, cells in zip(STRUCTURES, printed.split("|"), strict=True):
            row, method = {"Setting": setting, "Model": model}, f"{variant}: {model}"
            for (metric, name), cell in zip(METRICS.items(), cells.split(), strict=False):
                where = (scenario, method, prior, metric)
                ours, mcse = _entered(
                    study, results, number, f"{setting}, {model}: {name}", where, cell
                )
                row |= {name: ours, f"{name} MCSE": mcse, f"{name} printed": cell}
            rows.append(row | _trouble(results, scenario, method))
    study.table(number, pd.DataFrame(rows), caption, digits=4)


def parameter_table(study, results, number, caption):
    rows = []
    for (scenario, method, prior), printed in PARAMETERS[number].items():
        setting = prior or _NAMES[scenario]
        for name, first, cells in zip(("beta", "omega", "gamma"), (0, 1, 1), printed, strict=True):
            for index, cell in enumerate(cells.split(), first):
                metric = f"{name}_{index}"
                where = (scenario, method, prior, metric)
                ours, mcse = _entered(study, results, number, f"{setting}: {metric}", where, cell)
                row = {"Setting": setting, "Parameter": metric, "Mean": ours, "MCSE": mcse}
                rows.append(row | {"Printed": cell} | _trouble(results, scenario, method))
    study.table(number, pd.DataFrame(rows), caption)


def _trouble(results, scenario, method):
    table = results.table
    row = table[(table["scenario"] == scenario) & (table["model"] == method)].iloc[0]
    return {"Failed": row["failed"], "Unconverged": row["unconverged"]}


def enter_findings(study, results):
    def of(scenario, variant, metric):
        return pd.Series([results.mean(scenario, f"{variant}: {m}", metric)[0] for m in STRUCTURES])

    def enter(section, claim, values, holds, cause=DESIGN):
        shown = f"Models 1 to 3: {', '.join(f'{value:.3f}' for value in values)}"
        study.finding(f"Section {section}", claim, holds=bool(holds.all()), ours=shown, cause=cause)

    partial = "uniform, partial"
    plain, bias = of("base", "Poisson", "bias"), of("base", partial, "bias")
    enter("2.3.1", "The Poisson model underestimates the risks (bias below 0)", plain, plain < 0)
    covered = of("base", "Poisson", "coverage")
    enter("2.3.1", "Most of the Poisson model's intervals miss (coverage)", covered, covered < 0.5)
    claim = "A prior on γ₁ alone removes nearly all the bias (under a tenth of the Poisson model's)"
    enter("2.3.1", claim, bias, bias.abs() < plain.abs() / 10)
    gap = of("base", partial, "relative_mse") / of("base", "uniform, full", "relative_mse")
    enter("2.3.1", "Priors on the other clusters add little (RMSE ratio under 1.5)", gap, gap < 1.5)

    low, high = (of("base", partial, f"U(0, {end}): bias") for end in ("0.05", "0.15"))
    enter("2.3.2", "A prior below the true γ₁ underestimates the risks (bias)", low, low < 0)
    enter("2.3.2", "A prior mean above the true γ₁ overestimates them (bias)", high, high > 0)
    vague, wrong = (
        of("base", partial, f"{prior}: bias") for prior in ("V = 0.00950", "U(0, 0.30)")
    )
    claim = "The prior's mean matters more than its variance (bias, V = 0.0095 over U(0, 0.30))"
    enter("2.3.2", claim, vague / wrong, vague.abs() < wrong.abs())

    fine, broken = (of(name, name, "relative_mse") for name in ("continuous", "categorical"))
    claim = "The clusters as covariates ruin the risks (RMSE over ten times the continuous index's)"
    enter("2.3.3", claim, broken, broken > 10 * fine)
    few, many = (of("base", name, "bias").abs() for name in ("K2", "K6"))
    enter("S.3.1", "Too few clusters cost more than too many (bias ratio)", few / many, few > many)
    enter(
        "S.3.1",
        "Two clusters still beat the Poisson model (bias ratio)",
        few / -plain,
        few < -plain,
    )
    small, large = (of(case, partial, "bias").abs() for case in ("case 4", "case 3"))
    claim = "A small best cluster adds bias (absolute bias, Case 4 less Case 3)"
    enter("S.3.2", claim, small - large, small > large)
    needless = of("complete", partial, "bias")
    enter(
        "S.3.3",
        "On complete counts the model overestimates the risks (bias)",
        needless,
        needless > 0,
    )
    claim = "Correcting complete counts costs less than ignoring under-reporting (bias ratio)"
    enter("S.3.3", claim, needless / -plain, needless.abs() < plain.abs())
