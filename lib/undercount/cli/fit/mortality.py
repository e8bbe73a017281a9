"""`undercount fit topals` and `fit dynamic`."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from undercount.cli import options
from undercount.cli.fit.job import Job, fit_command
from undercount.errors import InputError

if TYPE_CHECKING:
    from undercount.io.inputs import Inputs

_STANDARDS = ("male", "female", "both")


_share = partial(options.flag, "SHARE|COL|BELIEF|FILE")
Infant = Annotated[str | None, _share("The audited share of infant deaths that is registered.")]
Overall = Annotated[str | None, _share("The audited share of all deaths that is registered.")]
Adult = Annotated[
    list[str] | None,
    _share("Estimates of that share at ages 30 and over. Repeat it, or separate them by spaces."),
]
Region = Annotated[str | None, options.column("Areas that share one adult coverage, as a state.")]
Knots = Annotated[
    str | None,
    options.flag(
        "AGES",
        "Ages at which the schedule may bend away from the standard. "
        "By default '0 1 10 20 40 70 99'.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class ScheduleFlags:
    count: Annotated[str, options.column("The registered deaths.")]
    exposure: Annotated[str, options.column("Person-years: the population times the years.")]
    age: options.Age
    by: Annotated[
        str | None, options.column("One schedule for each of these.", "--by", "--area")
    ] = None
    standard: Annotated[
        str,
        options.flag(
            "male|female|both|FILE",
            "The schedule that lends its shape. A file has "
            "the columns age and rate, or age and log rate, by single age or in groups.",
        ),
    ]
    infant_coverage: Infant = None
    overall_coverage: Overall = None
    adult_coverage: Adult = None
    coverage_region: Region = None
    joint_coverage: Annotated[
        bool | None,
        typer.Option(
            help="Let the deaths move the coverage too, as the paper does. By default they do when "
            "infant, overall and adult shares are all given."
        ),
    ] = None
    as_published: Annotated[
        bool,
        options.switch(
            "--as-published", "Keep the papers' conventions, such as life tables cut at 100."
        ),
    ] = False

    def read(self, job: Job) -> tuple[dict[str, Any], "Inputs"]:
        """The arguments that both models take, and the table."""
        file = None if self.standard.casefold() in _STANDARDS else Path(self.standard)
        if file and not file.is_file():
            raise InputError(
                f"--standard takes male, female, both or a file, not `{self.standard}`"
            )
        infant = _estimate(self.infant_coverage) if self.infant_coverage else None
        overall = _estimate(self.overall_coverage) if self.overall_coverage else None
        adult = [estimate for text in self.adult_coverage or [] for estimate in _estimates(text)]
        given = [value for value in (infant, overall, *adult) if value is not None]
        if not given and (self.coverage_region or self.joint_coverage is not None):
            flag = "--coverage-region" if self.coverage_region else "--joint-coverage"
            raise InputError(f"{flag} needs an estimate, such as --adult-coverage")
        named = [self.coverage_region, *_columns_among(given)]
        roles: dict[str, Any] = {"count": self.count, "exposure": self.exposure, "area": self.by}
        inputs = job.read(**roles, keys=[self.age], columns=named, files=[file, *given])
        from undercount.models.mortality import Coverage

        coverage = None
        if given:
            coverage = Coverage(
                infant=job.beliefs(infant, inputs),
                overall=job.beliefs(overall, inputs),
                adult=[job.beliefs(estimate, inputs) for estimate in adult],
                region=self.coverage_region,
                joint=self.joint_coverage,
            )
        if not file:
            _fetch_standard()
        settings = {"standard": file or self.standard.casefold(), "as_published": self.as_published}
        return roles | settings | {"age": self.age, "coverage": coverage}, inputs


@fit_command(spatial=False)
def topals(job: Job, *, schedule: ScheduleFlags, knots: Knots = None) -> None:
    """Smooth death rates by age with TOPALS, and correct them if coverage is given."""
    ages = (knots or "").replace(",", " ").split()
    if knots is not None and not (ages and all(age.isdecimal() for age in ages)):
        raise InputError(f"--knots takes whole ages, such as '0 1 10 20 30 50', not `{knots}`")
    arguments, inputs = schedule.read(job)
    from undercount.models.mortality import Topals

    job.run(Topals(**arguments, knots=[int(age) for age in ages] or Topals.knots), inputs)


@fit_command(spatial=False)
def dynamic(job: Job, *, schedule: ScheduleFlags) -> None:
    """Smooth death rates by age with the dynamic Poisson model, areas fitted jointly."""
    arguments, inputs = schedule.read(job)
    from undercount.models.mortality import DynamicPoisson

    job.run(DynamicPoisson(**arguments), inputs)


def _columns_among(estimates: list[float | str | Path]) -> list[str]:
    from undercount.models.mortality import Coverage

    texts = [text for text in estimates if isinstance(text, str)]
    read = [Coverage(adult=[text]).estimates["adult"][0] for text in texts]
    return [value for value in read if isinstance(value, str)]


def _fetch_standard() -> None:
    """Models download nothing. If this fails too, the fit says which standard it used instead."""
    from undercount.data.registry import DataUnavailable, fetch
    from undercount.models.mortality.standards import HMD_FILE

    with suppress(DataUnavailable):
        fetch(HMD_FILE)


def _estimate(text: str) -> float | str | Path:
    """0.79 and 79% are shares. Anything else is a file, a belief or a column."""
    from undercount.models.terms.priors import names_a_file

    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        is_file = text.casefold().endswith((".csv", ".xlsx")) or (
            names_a_file(text) and Path(text).is_file()
        )
        return Path(text) if is_file else text


def _estimates(text: str) -> list[float | str | Path]:
    parts = [_estimate(part) for part in text.replace(",", " ").split()]
    shares = parts and all(isinstance(part, float) for part in parts)
    return parts if shares else [_estimate(text)]
