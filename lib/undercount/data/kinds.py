"""The four kinds of data behind a result, and the choice among them."""

from collections.abc import Callable
from enum import StrEnum

from undercount.data.registry import DataUnavailable
from undercount.errors import InputError

CHOICES = ("auto", "real", "stand-in")


class DataKind(StrEnum):
    ORIGINAL = "original"
    RECONSTRUCTED = "reconstructed"
    SUBSTITUTE = "substitute"
    STAND_IN = "stand-in"

    @property
    def meaning(self) -> str:
        return {
            "original": "the authors' own",
            "reconstructed": "the authors' table, recovered",
            "substitute": "real, but not what the authors had",
            "stand-in": "synthetic, not a replication",
        }[self.value]


def first_available[T](data: str, *real: Callable[[], T], stand_in: Callable[[], T]) -> T:
    """Load the first real source that can be had; `data` says whether a stand-in may serve."""
    if data not in CHOICES:
        raise InputError(f"data must be one of {', '.join(CHOICES)}, not {data!r}")
    reasons = []
    for load in () if data == "stand-in" else real:
        try:
            return load()
        except DataUnavailable as error:
            reasons.append(str(error))
    if data == "real":
        raise DataUnavailable("no real data: " + "; ".join(reasons))
    return stand_in()
