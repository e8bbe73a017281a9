"""What the library raises and warns with."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault in the user's table, map or settings. The message says where, and why."""


class UndercountWarning(UserWarning):
    """A result that needs care, such as a fit that has not converged."""


def suggest(name: str, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a list of them."""
    by_folded = {str(item).casefold(): str(item) for item in known}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    if close:
        return f"did you mean `{by_folded[close[0]]}`?"
    return f"choose from {some(f'`{item}`' for item in by_folded.values())}"


def some(items: Iterable[object], most: int = 10) -> str:
    """A list short enough for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
