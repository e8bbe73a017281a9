"""Published numbers and findings beside ours, and the one rule that compares them."""

import csv
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from undercount.data.kinds import DataKind
from undercount.files import replacing

COLUMNS = ("source", "item", "claim", "published", "ours", "mcse", "data", "verdict", "note")
AGREES, DIFFERS, NOT_COMPARABLE = "agrees", "differs", "not comparable"
STANDARD_ERRORS = 3.0


def within_error(
    published: str, ours: float, mcse: float = 0.0, published_mcse: float | None = None
) -> bool:
    """Whether two numbers differ by no more than the printed rounding and Monte Carlo error.

    `published` is text, because its last digit says how it was rounded. Where the source gives no
    way to tell its own Monte Carlo error, it is taken to equal ours.
    """
    printed = Decimal(published.replace("−", "-").replace(",", ""))
    rounding = 0.5 * 10.0 ** int(printed.as_tuple().exponent)
    error = math.hypot(mcse, mcse if published_mcse is None else published_mcse)
    allowed = rounding + STANDARD_ERRORS * (error if math.isfinite(error) else 0.0)
    return abs(ours - float(printed)) <= allowed * (1 + 1e-9)


def verdict(holds: bool, data: DataKind, *, cause: str, incomparable: str) -> tuple[str, str]:
    """A row's verdict, and the part of its note that the verdict calls for."""
    if data is DataKind.STAND_IN:
        return NOT_COMPARABLE, "Synthetic stand-in data cannot replicate a result."
    if incomparable:
        return NOT_COMPARABLE, incomparable
    return (AGREES, "") if holds else (DIFFERS, cause or "The cause is unknown.")


def write_claims(rows: Iterable[Mapping[str, Any]], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
