"""`undercount fit thinned`."""

from typing import Annotated

import typer

from undercount.cli import options
from undercount.cli.fit.censored import BaselineRate, Suppressed, coefficient_prior
from undercount.cli.fit.job import Job, fit_command
from undercount.models.terms.priors import required_prior


@fit_command(spatial=True)
def command(
    job: Job,
    *,
    count: options.Count,
    exposure: options.Exposure,
    area: options.Area,
    rate: options.Rate = None,
    reporting: Annotated[
        str | None, options.formula("Covariates of the chance that an area is under-reported.")
    ] = None,
    reporting_prior: Annotated[
        str,
        typer.Option(
            "--share-prior",
            "--reporting-prior",
            metavar="PRIOR",
            help="The share of events that a typical under-reported area records, with a 95% "
            "interval, or as 'logit-normal(0.8, 0.6)'.",
        ),
    ] = "70% (40%-90%)",
    share_spread: Annotated[
        float, typer.Option(min=0, help="The SD of those areas' shares, on the logit scale.")
    ] = 0.5,
    slope_prior: Annotated[
        str,
        typer.Option(
            metavar="PRIOR",
            help="For the slopes of --reporting. If higher values are known to mean better "
            "records, say so with a prior such as 'log-normal(0.63, 0.6)'.",
        ),
    ] = "normal(0, 2.5)",
    spatial: Annotated[bool, typer.Option(help="Let neighbours' rates be alike.")] = True,
    baseline_rate: BaselineRate = None,
    suppressed: Suppressed = None,
) -> None:
    """Find the areas that are under-reported, given that the others are complete."""
    prior = required_prior(reporting_prior, "--share-prior")
    slopes = coefficient_prior(slope_prior)
    inputs = job.read(
        count=count, exposure=exposure, area=area, formulas=[rate, reporting], ranges=True
    )
    from undercount.models.risks.thinned import Thinned

    model = Thinned(
        count=count,
        exposure=exposure,
        area=area,
        rate=rate,
        reporting=reporting,
        neighbours=inputs.neighbours if spatial else None,
        reporting_prior=prior,
        share_spread=share_spread,
        reporting_slope_prior=slopes,
        baseline_rate=baseline_rate,
        suppressed=suppressed,
    )
    job.run(model, inputs)
