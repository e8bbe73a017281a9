"""Every numbered figure and table of the four works, checked against what a run has made."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from undercount.compendium import record
from undercount.compendium.site.pages import Page

REGENERATED, MISSING = "regenerated", "missing"
STATUSES = (REGENERATED, "diagram", "notation table", MISSING)


@dataclass(frozen=True, kw_only=True)
class Item:
    """One numbered figure or table. `catalogue.yaml` explains the fields."""

    work: str
    part: str
    label: str
    shows: str
    notebook: str = ""
    only: str = ""
    missing: str = ""
    lacks: str = ""

    @property
    def key(self) -> tuple[str, str]:
        return record.SOURCES[self.work], self.label


@dataclass(frozen=True)
class Checked:
    item: Item
    made: list[tuple[Page, dict[str, Any]]]

    @property
    def status(self) -> str:
        return REGENERATED if self.made else self.item.only or MISSING

    @property
    def only_on_stand_ins(self) -> bool:
        return {output["data"] for _, output in self.made} == {"stand-in"}

    @property
    def remark(self) -> str:
        if self.status == MISSING:
            return self.item.missing or f"No run of `{self.item.notebook}` here has made it."
        original = all(output["data"] == "original" for _, output in self.made)
        return "" if original else self.item.lacks


@cache
def items() -> tuple[Item, ...]:
    parts = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return tuple(
        Item(work=part["work"], part=part["title"], label=label, **fields)
        for part in parts
        for label, fields in part["items"].items()
    )


def key_of(output: Mapping[str, Any]) -> tuple[str, str]:
    """An output's place in the catalogue. Figures 4a and 4b are both parts of Figure 4."""
    return output["source"], re.sub(r"(?<=\d)[a-z]$", "", output["label"])


def check(pages: Iterable[Page]) -> list[Checked]:
    made: dict[tuple[str, str], list[tuple[Page, dict[str, Any]]]] = {}
    for page in pages:
        for output in page.outputs:
            made.setdefault(key_of(output), []).append((page, output))
    return [Checked(item, made.get(item.key, [])) for item in items()]


def tally(checked: Iterable[Checked]) -> dict[str, int]:
    counts = Counter(entry.status for entry in checked)
    return {status: counts[status] for status in STATUSES}
