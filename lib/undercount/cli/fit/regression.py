"""`undercount fit poisson`, `fit pogit` and `fit clustered`."""

import re
from functools import partial
from typing import Annotated, Any, Literal

import typer

from undercount.cli import options
from undercount.cli.fit import terms
from undercount.cli.fit.job import Job, fit_command
from undercount.errors import InputError

_UNIFORM = re.compile(r"\s*uniform\s*\(\s*(\d+\.?\d*)\s*%\s*[,-]\s*(\d+\.?\d*)\s*%\s*\)\s*", re.I)
_list = partial(options.flag, "A,B,...")


@fit_command(spatial=True)
def poisson(
    job: Job, *, columns: terms.ColumnFlags, rate: options.Rate = None, rate_terms: terms.TermFlags
) -> None:
    """Smooth and map rates, taking every event to be recorded."""
    inputs = columns.read(job, formulas=[rate])
    from undercount.models.regression.poisson import Poisson

    job.run(Poisson(**terms.arguments(columns, rate_terms, inputs), rate=rate), inputs)


@fit_command(spatial=True)
def pogit(
    job: Job,
    *,
    columns: terms.ColumnFlags,
    rate: options.Rate = None,
    reporting: options.Reporting = None,
    reporting_prior: Annotated[
        str | None,
        options.flag(
            "PRIOR",
            "Required. The share of events that is recorded, with a 95% interval: "
            "'87% (75%-97%)' or 'logit-normal(2, 0.6)'. Or a file of beliefs.",
        ),
    ] = None,
    reference: Annotated[
        list[str] | None, options.flag("COL=VALUE", "Where that prior holds, if not at the means.")
    ] = None,
    complete: terms.Complete = None,
    direction: terms.Direction = None,
    family: Annotated[
        Literal["poisson", "negative-binomial"], typer.Option(help="The counts' distribution.")
    ] = "poisson",
    rate_terms: terms.TermFlags,
    reporting_noise: Annotated[bool, typer.Option(help="Let reporting vary by row.")] = True,
) -> None:
    """The published Pogit model. For your own counts, prefer `undercount correct`."""
    prior = terms.belief(reporting_prior, "--reporting-prior")
    point = options.pairs(reference, "--reference")
    directions: Any = options.pairs(direction, "--direction")
    inputs = columns.read(job, columns=[complete], files=[prior], formulas=[rate, reporting])
    from undercount.models.regression.pogit import Pogit

    model = Pogit(
        **terms.arguments(columns, rate_terms, inputs),
        rate=rate,
        reporting=reporting,
        reporting_prior=job.beliefs(prior, inputs),
        reference=point or None,
        complete=complete,
        direction=directions or None,
        family=family,
        reporting_noise=reporting_noise,
    )
    job.run(model, inputs)


@fit_command(spatial=True)
def clustered(
    job: Job,
    *,
    columns: terms.ColumnFlags,
    clusters: Annotated[
        str | None, options.column("Each row's cluster, numbered from 1 for the best data.")
    ] = None,
    index: Annotated[
        str | None, options.column("Or an index of data quality, on which higher is better.")
    ] = None,
    cuts: Annotated[str | None, _list("The values at which to cut the index.")] = None,
    sizes: Annotated[str | None, _list("Or its clusters' numbers of rows, best first.")] = None,
    indicators: Annotated[
        str | None, _list("Or columns for Ward's method, on each of which higher is better.")
    ] = None,
    k: Annotated[int, typer.Option("--k", min=1, help="The number of Ward's clusters.")] = 4,
    reporting_prior: Annotated[
        str | None,
        options.flag(
            "PRIOR",
            "Required. The share that the best cluster records: '95% (90%-99%)', "
            "'logit-normal(3, 0.5)' or 'uniform(90%, 100%)'.",
        ),
    ] = None,
    rate: options.Rate = None,
    select: Annotated[
        bool, options.switch("--select", "Give each covariate an inclusion probability.")
    ] = False,
    rate_terms: terms.TermFlags,
) -> None:
    """Correct counts, given areas ranked by the quality of their data."""
    if sum(map(bool, (clusters, index, indicators))) != 1:
        raise InputError("give one of --clusters, --index (with --cuts or --sizes) or --indicators")
    if bool(cuts) + bool(sizes) != bool(index):
        raise InputError("--index goes with one of --cuts and --sizes, such as --cuts 70,50,20")
    if select and not rate:
        raise InputError("--select chooses among the covariates of --rate, so it needs some")
    belief = _cluster_belief(reporting_prior)
    at, rows = _numbers(cuts, "--cuts", float), _numbers(sizes, "--sizes", int)
    names = [name.strip() for name in indicators.split(",")] if indicators else []
    inputs = columns.read(job, columns=[clusters, index, *names], formulas=[rate])
    from undercount.models.regression.clustered import Clustered
    from undercount.models.regression.clusters import Cuts, Ward
    from undercount.models.terms.cluster_priors import ClusterPrior
    from undercount.models.terms.priors import SpikeSlab

    uniform = isinstance(belief, tuple)
    model = Clustered(
        **terms.arguments(columns, rate_terms, inputs),
        rate=rate,
        clusters=clusters or (Cuts(index, at, rows) if index else Ward(names, k)),
        reporting_prior=ClusterPrior.uniform((1 - belief[1], 1 - belief[0])) if uniform else belief,
        selection=SpikeSlab() if select else None,
    )
    job.run(model, inputs)


def _cluster_belief(text: str | None) -> Any:
    """A belief, or the two ends of a uniform prior."""
    from undercount.models.terms.priors import required_prior

    if not (text and text.strip().lower().startswith("uniform")):
        return required_prior(text, "--reporting-prior")
    ends = _UNIFORM.fullmatch(text)
    if not ends or not 0 <= float(ends[1]) < float(ends[2]) <= 100:
        raise InputError(f"cannot read the prior `{text}`; write it as 'uniform(90%, 100%)'")
    return float(ends[1]) / 100, float(ends[2]) / 100


def _numbers(text: str | None, flag: str, kind: type) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not `{text}`") from None
