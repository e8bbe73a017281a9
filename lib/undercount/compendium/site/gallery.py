"""The figures and tables of a run, by chapter and in the order of their numbers."""

import csv
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from undercount.compendium import record
from undercount.compendium.site import catalogue
from undercount.compendium.site.pages import Page

PREVIEW_ROWS, PREVIEW_COLUMNS = 7, 6
_OWN = record.SOURCES["undercount"]


@dataclass(frozen=True)
class Card:
    page: Page
    output: dict[str, Any]
    shows: str
    preview: list[list[str]]


def sections(pages: list[Page]) -> dict[str, list[Card]]:
    """What has no number in a source follows the numbered items of its notebook's chapter."""
    listed = catalogue.items()
    position = {item.key: number for number, item in enumerate(listed)}
    found: dict[str, list[tuple[int, Card]]] = {item.part: [] for item in listed} | {_OWN: []}
    for page in pages:
        parts = Counter(item.part for item in listed if item.notebook == page.name)
        home = parts.most_common(1)[0][0] if parts else _OWN
        for output in page.outputs:
            place = position.get(catalogue.key_of(output), len(listed))
            item = listed[place] if place < len(listed) else None
            preview = _preview(page.path / output["file"]) if output["kind"] == "table" else []
            card = Card(page, output, item.shows if item else "", preview)
            found[item.part if item else home].append((place, card))
    return {
        part: [card for _, card in sorted(cards, key=lambda pair: pair[0])]
        for part, cards in found.items()
        if cards
    }


def _preview(path: Path) -> list[list[str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        # The last column is the stamp, which the card shows once.
        return [row[:-1][:PREVIEW_COLUMNS] for row in islice(csv.reader(file), PREVIEW_ROWS)]
