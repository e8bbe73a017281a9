"""`undercount fit missing-group`."""

import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from undercount.cli import options
from undercount.cli.fit.job import Job, fit_command
from undercount.errors import InputError

if TYPE_CHECKING:
    from undercount.io.inputs import Inputs
    from undercount.models.missing_group import MissingGroup


@dataclass(frozen=True, kw_only=True)
class ModelFlags:
    """The flags that `MissingGroup` takes as they are."""

    count: options.Count
    exposure: options.Exposure
    group: Annotated[str, options.column("The group, such as race, that some cases lack.")]
    strata: Annotated[
        list[str], options.column("What every case has, such as age or sex. Repeatable.")
    ]
    area: options.OptionalArea = None
    rate: Annotated[
        str | None, options.formula("The rate's terms: by default the strata, or `1` for none.")
    ] = None
    reporting: Annotated[
        str | None, options.formula("Terms of the chance that a group is recorded; as --rate.")
    ] = None
    area_covariates: Annotated[str | None, options.formula("Covariates of whole areas.")] = None
    missing: Annotated[
        str, options.flag("LABEL", "The group of cases that have none, if not empty.")
    ] = "Unknown"
    reference: Annotated[
        str | None, options.flag("GROUP", "For relative risks; else the largest.")
    ] = None
    method: Annotated[
        Literal["joint", "complete-case", "ad-hoc", "gibbs"],
        typer.Option(help="Model the missing groups, drop those cases, or impute in two ways."),
    ] = "joint"
    imputations: Annotated[int, options.number("Imputed data sets.", 2)] = 100
    require_identified: Annotated[
        bool, typer.Option(help="Refuse areas whose populations cannot tell the groups apart.")
    ] = True


@fit_command(spatial=False)
def command(
    job: Job,
    *,
    population: Annotated[
        Path | None, options.file("Populations by group, unless TABLE holds them too.")
    ] = None,
    flags: ModelFlags,
    suppressed: Annotated[
        str, options.flag("LOW-HIGH", "The counts that `Suppressed` stands for.")
    ] = "1-5",
    reporting_prior: Annotated[
        str, options.flag("PRIOR", "The share of a group's cases that have a group.")
    ] = "logit-normal(2, 1)",
) -> None:
    """Estimate each group's rate when some cases' group was not recorded."""
    from undercount.models.terms.priors import Normal, parse_prior

    ends = re.fullmatch(r"\s*(\d{1,9})\s*-\s*(\d{1,9})\s*", suppressed)
    if not ends:
        raise InputError(f"--suppressed takes a range such as 1-5, not `{suppressed}`")
    odds = parse_prior(reporting_prior).logit_normal()
    from undercount.models.missing_group import GroupPriors, MissingGroup

    priors = GroupPriors(log_odds=Normal(odds.mean, odds.sd))
    model = MissingGroup(**asdict(flags), suppressed=(int(ends[1]), int(ends[2])), priors=priors)
    job.run(model, _read(job, model, population))


def _read(job: Job, model: "MissingGroup", population: Path | None) -> "Inputs":
    # The group is no key here, because it may be empty.
    keys: dict[str, Any] = {"area": model.area, "keys": model.strata, "columns": [model.group]}
    if population is None:
        formulas = [model.rate, model.reporting, model.area_covariates]
        return job.read(count=model.count, exposure=model.exposure, formulas=formulas, **keys)
    job = replace(job, totals_by=None)
    # The map and further tables describe places, all of which the populations list.
    alone = replace(job, joined=None, map=None, map_id=None, map_layer=None, names=None)
    cases = alone.read(count=model.count, **keys)
    habits = job.reading | dict.fromkeys(("sheet", "header_line", "delimiter"))
    people = replace(job, table=population, reading=habits).read(
        count=model.exposure, area=model.area, keys=[*model.strata, model.group]
    )
    same_name = population.name in cases.hashes
    hashes = {
        str(population) if same_name and name == population.name else name: digest
        for name, digest in people.hashes.items()
    }
    return replace(
        people,
        table=model.join(cases.table, people.table),
        roles=replace(cases.roles, exposure=model.exposure),
        set_aside=cases.set_aside,
        notes=cases.notes + people.notes,
        hashes=cases.hashes | hashes,
    )
