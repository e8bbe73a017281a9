"""`undercount correct`."""

from pathlib import Path
from typing import Annotated, Any

from undercount.cli import options
from undercount.cli.fit import terms
from undercount.cli.fit.job import Job, fit_command
from undercount.errors import InputError


@fit_command(spatial=True)
def command(
    job: Job,
    *,
    columns: terms.ColumnFlags,
    recorded: Annotated[
        str | None,
        options.flag(
            "BELIEF|FILE",
            "The share of all events that is recorded, with a 95% interval: "
            "'87% (75%-97%)' or 'beta(7, 55)'. Or a file with a belief for each group. "
            "Required unless there is --evidence.",
        ),
    ] = None,
    evidence: Annotated[
        list[Path] | None,
        options.file(
            "What is known of some areas, periods or groups: columns `found` and `sought`, "
            "or `completeness` with any `lower` and `upper`. Repeatable."
        ),
    ] = None,
    rate: options.Rate = None,
    reporting: options.Reporting = None,
    direction: terms.Direction = None,
    spread: Annotated[
        float | None,
        options.flag(
            "SD",
            "How much areas' reporting differs for no known reason, in logits. "
            "By default it is uncertain, around 1.1, or is learned from the evidence.",
        ),
    ] = None,
    drift: Annotated[
        float | None,
        options.flag(
            "SD",
            "How much reporting changes in a year, in logits. "
            "By default it is uncertain, around 0.2, or is learned from the evidence.",
        ),
    ] = None,
    belief_correlation: Annotated[
        float,
        options.flag("R", "Between the errors of a file's beliefs: 1 is together, 0 independent."),
    ] = 0.5,
    complete: terms.Complete = None,
    spatial: terms.Spatial = True,
) -> None:
    """Correct your counts, given evidence or a belief about the share that is recorded."""
    belief = _belief(recorded, evidence)
    directions = options.pairs(direction, "--direction")
    files = [belief, *(evidence or [])]
    inputs = columns.read(job, columns=[complete], formulas=[rate, reporting], files=files)
    from undercount.models.correction.correct import preset
    from undercount.models.terms import beliefs

    if isinstance(belief, Path):
        belief = job.read_beside(belief, inputs, (*beliefs.COLUMNS, "found"))

    model = preset(
        inputs.table,
        **columns.arguments(),
        rate=rate,
        reporting=reporting,
        recorded=belief,
        evidence=[job.read_beside(path, inputs) for path in evidence or []],
        spread=spread,
        drift=drift,
        belief_correlation=belief_correlation,
        direction=directions or None,
        complete=complete,
        neighbours=inputs.neighbours if spatial else None,
    )
    job.run(model, inputs)


def _belief(text: str | None, evidence: list[Path] | None) -> Any:
    """A belief that cannot be read is refused before the table is."""
    from undercount.models.terms.priors import WHY_A_PRIOR, names_a_file

    if text is None and not evidence:
        raise InputError(
            '`--recorded` needs a belief such as "87% (75%-97%)", unless there is --evidence. '
            + WHY_A_PRIOR
        )
    if text is None or names_a_file(text):
        return text and Path(text)
    from undercount.models.terms.stated_shares import parse_share

    return parse_share(text)
