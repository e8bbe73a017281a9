"""`undercount fit censored` and `fit thinned`."""

import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from undercount.cli import options
from undercount.cli.fit import terms
from undercount.cli.fit.job import Job, fit_command
from undercount.errors import InputError

if TYPE_CHECKING:
    from undercount.io.inputs import Inputs
    from undercount.models.terms.priors import Normal

_COEFFICIENT = re.compile(r"\s*(log-?)?normal\s*\(([^,]+),([^,]+)\)\s*", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class RiskFlags:
    """The arguments that every model of relative risks takes."""

    count: options.Count
    exposure: options.Exposure
    area: options.Area
    baseline_rate: Annotated[
        float | None,
        options.flag(
            "RATE",
            "The rate that risks are relative to: 1 if the exposure is expected counts. "
            "By default, the table's overall rate.",
        ),
    ] = None
    suppressed: Annotated[
        str | None,
        options.flag(
            "RANGE",
            "The counts that a suppressed cell stands for, such as 1-9. "
            "By default, those below the counts that are shown.",
        ),
    ] = None

    def read(self, job: Job, **more: Any) -> "Inputs":
        return job.read(count=self.count, exposure=self.exposure, area=self.area, **more)


def _coefficient_flag(what: str) -> Any:
    forms = "'normal(0, 10)', the default, or 'log-normal(0.63, 0.6)'"
    return options.flag("PRIOR", f"For {what} of --reporting: {forms}.")


@fit_command(spatial=False)
def censored(
    job: Job,
    *,
    shared: RiskFlags,
    censored: Annotated[
        str | None,
        options.column(
            "Marks the counts that are only lower bounds. Without it, the random-censoring "
            "model is fitted, whose posterior is usually degenerate: prefer `correct`."
        ),
    ] = None,
    reporting: Annotated[
        str | None, options.formula("Random censoring: covariates of the chance of censoring.")
    ] = None,
    intercept_prior: Annotated[str | None, _coefficient_flag("the intercept")] = None,
    slope_prior: Annotated[str | None, _coefficient_flag("the slopes")] = None,
    risk_mean: Annotated[
        str, options.flag("NUMBER|COL", "The prior mean of the relative risk.")
    ] = "1",
    risk_variance: Annotated[str, options.flag("NUMBER|COL", "Its prior variance.")] = "3",
) -> None:
    """Treat some areas' counts as lower bounds."""
    if censored and reporting:
        raise InputError("give --censored, where those areas are known, or --reporting; not both")
    if (intercept_prior or slope_prior) and not reporting:
        raise InputError("--intercept-prior and --slope-prior need a --reporting formula")
    risks = {
        "risk_mean": _number_or_name(risk_mean),
        "risk_variance": _number_or_name(risk_variance),
    }
    texts = {"reporting_intercept_prior": intercept_prior, "reporting_slope_prior": slope_prior}
    priors: dict[str, Any] = {
        name: _coefficient_prior(text) for name, text in texts.items() if text
    }
    named = [censored, *(value for value in risks.values() if isinstance(value, str))]
    inputs = shared.read(job, columns=named, formulas=[reporting])
    from undercount.models.risks.censored import Censored
    from undercount.models.risks.random_censoring import RandomCensoring

    arguments: dict[str, Any] = asdict(shared) | risks
    if censored:
        job.run(Censored(**arguments, censored=censored), inputs)
    else:
        job.run(RandomCensoring(**arguments, reporting=reporting, **priors), inputs)


@fit_command(spatial=True)
def thinned(
    job: Job,
    *,
    shared: RiskFlags,
    rate: options.Rate = None,
    reporting: Annotated[
        str | None, options.formula("Covariates of the chance that an area is under-reported.")
    ] = None,
    reporting_prior: Annotated[
        str,
        options.flag(
            "PRIOR",
            "The share of events that a typical under-reported area records, with a 95% "
            "interval, or as 'logit-normal(0.8, 0.6)'.",
            "--share-prior",
            "--reporting-prior",
        ),
    ] = "70% (40%-90%)",
    share_spread: Annotated[
        float, typer.Option(min=0, help="The SD of those areas' shares, on the logit scale.")
    ] = 0.5,
    slope_prior: Annotated[
        str,
        options.flag(
            "PRIOR",
            "For the slopes of --reporting. If higher values are known to mean better "
            "records, say so with a prior such as 'log-normal(0.63, 0.6)'.",
        ),
    ] = "normal(0, 2.5)",
    spatial: terms.Spatial = True,
) -> None:
    """Find the areas that are under-reported, given that the others are complete."""
    from undercount.models.terms.priors import required_prior

    prior = required_prior(reporting_prior, "--share-prior")
    slopes = _coefficient_prior(slope_prior)
    inputs = shared.read(job, formulas=[rate, reporting])
    from undercount.models.risks.thinned import Thinned

    model = Thinned(
        **asdict(shared),
        rate=rate,
        reporting=reporting,
        neighbours=inputs.neighbours if spatial else None,
        reporting_prior=prior,
        share_spread=share_spread,
        reporting_slope_prior=slopes,
    )
    job.run(model, inputs)


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _coefficient_prior(text: str) -> "Normal":
    from undercount.models.terms.priors import LogNormal, Normal

    match = _COEFFICIENT.fullmatch(text)
    mean, sd = map(_number_or_name, match.groups()[1:]) if match else ("", "")
    if not match or isinstance(mean, str) or isinstance(sd, str):
        raise InputError(
            f"cannot read the prior `{text}`; write 'normal(0, 10)' or 'log-normal(0.63, 0.6)'"
        )
    return (LogNormal if match[1] else Normal)(mean, sd)
