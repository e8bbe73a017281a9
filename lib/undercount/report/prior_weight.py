"""How much of the answer comes from the prior: what the data add, and what other priors give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from undercount.report.account import Learning
from undercount.report.blocks import Estimate, Row, Section, Table, percent, rounded

TITLE = "How much of the answer comes from the prior"
# Shares of the prior interval's width that the data remove.
LITTLE, MOST = 0.2, 0.6
# Refits are short, so they are held only to the looser, older rule.
MOST_R_HAT = 1.05


@dataclass(frozen=True)
class Refit:
    result: Estimate
    settled: bool


def narrowing(learning: Learning) -> tuple[Estimate, Estimate, float]:
    show = percent if learning.percent else rounded
    before, after = Estimate.of(learning.prior, show), Estimate.of(learning.posterior, show)
    ends = np.array([[before.lower, before.upper], [after.lower, after.upper]])
    if learning.percent:
        # In percent, an interval would narrow merely by moving towards 100%.
        ends = logit(ends.clip(1e-9, 1 - 1e-9))
    was, now = ends[:, 1] - ends[:, 0]
    return before, after, max(1 - now / was, 0) if was else 0


def verdict(name: str, learned: Sequence[Learning], refits: Mapping[str, Refit]) -> str:
    """The section in a sentence or two, for the top of the page."""
    sentences = []
    if learned:
        # The first quantity is the one that sets the level of the correction.
        before, after, share = narrowing(learned[0])
        moved = not before.lower <= after.value <= before.upper
        source = (
            "is at odds with the prior: the fit puts it outside the prior's 95% interval"
            if moved
            else "comes almost entirely from the prior, not from the data"
            if share < LITTLE
            else "comes partly from the prior and partly from the data"
            if share < MOST
            else "is set mostly by the data and the model, not by the prior"
        )
        sentences.append(f"{learned[0].label} {source}.")
    if refits:
        results = sorted((refit.result for refit in refits.values()), key=lambda e: e.value)
        low, high = results[0].middle, results[-1].middle
        span = f"is {low}" if low == high else f"runs from {low} to {high}"
        sentences.append(
            f"Under the other assumptions tried, the {name[0].lower()}{name[1:]} {span}."
        )
    return " ".join(sentences)


def section(
    explanation: str,
    name: str,
    result: Estimate,
    learned: Sequence[Learning],
    refits: Mapping[str, Refit],
    skipped: bool,
) -> Section:
    paragraphs = [f"The prior is what was assumed before looking at these data. {explanation}"]
    paragraphs += filter(None, [verdict(name, learned, refits)])
    tables = []
    if learned:
        rows = []
        for learning in learned:
            before, after, share = narrowing(learning)
            rows.append(Row(learning.label, [before, after, f"{share:.0%}"]))
        header = ["Quantity", "Assumed", "After the fit", "Interval narrowed by"]
        tables.append(Table(header, rows, "What the data added"))
        if narrowing(learned[0])[2] >= LITTLE:
            paragraphs.append(
                "The counts narrow this prior through the form that the model gives them. If that "
                "form is wrong, so is the narrowing: it is no substitute for an audit."
            )
    if refits:
        rows = [Row("As in this report", [result, ""], result)]
        for label, refit in refits.items():
            change = f"{refit.result.value / result.value - 1:+.1%}" if result.value else ""
            rough = "" if refit.settled else " (rough: this shorter fit had not settled)"
            rows.append(Row(label + rough, [refit.result, change], refit.result))
        caption = "The same data under other assumptions"
        tables.append(Table(["Assumption", name, "Change"], rows, caption, from_zero=False))
    if skipped:
        paragraphs.append("Other priors were not tried, because of `--no-refits`.")
    return Section(TITLE, paragraphs, tables)
