"""The flags that `correct`, `fit pogit`, `fit poisson` and `fit clustered` share."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from undercount.cli import options
from undercount.cli.fit.job import Job

if TYPE_CHECKING:
    from undercount.io.inputs import Inputs


Complete = Annotated[str | None, options.column("Marks rows known to be complete.")]
Direction = Annotated[
    list[str] | None,
    options.flag("COL=up|down", "How reporting can plausibly change as a covariate rises."),
]
Spatial = Annotated[bool, typer.Option(help="Let neighbours' rates be alike.")]


@dataclass(frozen=True, kw_only=True)
class ColumnFlags:
    count: options.Count
    exposure: options.Exposure
    area: options.Area
    time: options.Time = None
    strata: Annotated[
        list[str] | None, options.column("A further key, such as age or sex. Repeatable.")
    ] = None
    suppressed: Annotated[
        str | None, options.flag("RANGE", "The range of a suppressed count, such as 1-9.")
    ] = None
    absent: Annotated[
        Literal["zero", "unknown"] | None,
        typer.Option(help="What it means that an area has no row for a period."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        return asdict(self) | {"strata": self.strata or ()}

    def read(self, job: Job, **more: Any) -> "Inputs":
        more |= {"area": self.area, "time": self.time, "keys": self.strata or []}
        return job.read(count=self.count, exposure=self.exposure, absent=self.absent, **more)


@dataclass(frozen=True, kw_only=True)
class TermFlags:
    spatial: Spatial = True
    unstructured: Annotated[bool, typer.Option(help="Give each area an effect of its own.")] = True
    bym2: Annotated[
        bool, options.switch("--bym2", "Use both area effects in BYM2's form. Needs a map.")
    ] = False
    trend: Annotated[
        bool, options.switch("--trend", "Let the rate change over --time, smoothly or in jumps.")
    ] = False
    local_trends: Annotated[
        bool, options.switch("--local-trends", "Give each area a trend of its own.")
    ] = False
    overdispersion: Annotated[
        bool,
        options.switch(
            "--overdispersion", "Let each row's rate vary, as far as an outbreak or a zero."
        ),
    ] = False


def arguments(columns: ColumnFlags, terms: TermFlags, inputs: "Inputs") -> dict[str, Any]:
    """The flags as any regression takes them."""
    flags = columns.arguments() | asdict(terms)
    flags["neighbours"] = inputs.neighbours if flags.pop("spatial") else None
    return flags


def belief(text: str | None, flag: str) -> Any:
    """A belief, or the path of a file of them, which `Job.beliefs` reads after the counts."""
    from undercount.models.terms.priors import names_a_file, required_prior

    return Path(text) if text and names_a_file(text) else required_prior(text, flag)
