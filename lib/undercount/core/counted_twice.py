"""Events that a table holds twice: in a total, in groups that overlap, or in running totals."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undercount.core import columns
from undercount.core.ages import spans
from undercount.core.arrays import Integers
from undercount.core.names import KEY_NAME, fold, listing
from undercount.core.periods import Periods, periods
from undercount.core.sums import SURE, find_sums

_MOST_CELLS = 5_000_000
_FEWEST_RISES = 8


class Totals(NamedTuple):
    """The rows of those levels of one key that add up its other levels."""

    rows: NDArray[np.bool_]
    # Whether the counts match exactly, and too well for chance. Otherwise the user must judge.
    sure: bool
    # Such as "in `sex`, `b` is the sum of `m`, `f`".
    finding: str


def find_totals(
    table: pd.DataFrame, count: str, exposure: str | None, keys: Sequence[str | None]
) -> Iterator[Totals]:
    """The totals of each key in turn, among the rows that those before it have left."""
    amounts = [_amounts(table[name]) for name in (count, exposure) if name and name in table]
    codes = _telling_apart(table, [key for key in keys if key and key in table], (count, exposure))
    left = np.ones(len(table), dtype=bool)
    for key in codes:
        remaining = {name: own[left] for name, own in codes.items()}
        if not (grid := _grid(remaining, key, [own[left] for own in amounts])):
            continue
        levels, arrays = grid
        if not (sums := find_sums(*arrays)):
            continue
        rows = np.zeros(len(table), dtype=bool)
        rows[left] = np.isin(levels, np.concatenate([found.heads for found in sums]))
        first = np.flatnonzero(left)[np.unique(levels, return_index=True)[1]]
        if key in table:
            names = table[key].iloc[first].to_numpy()
        else:
            names = np.array([columns.row_name(table, at) for at in first])
        sizes = np.bincount(levels, np.nan_to_num(amounts[0][left]))
        largest, *others = sorted(sums, key=lambda found: -sizes[found.heads].sum())
        finding = f"in `{key}`, " * (key in table) + listing(names[largest.heads], 4)
        finding += " is" if len(largest.heads) == 1 else " are together"
        finding += " about" * (not largest.exact) + f" 1/{largest.times} of" * (largest.times > 1)
        finding += f" the sum of {listing(names[largest.parts], 4)}"
        if others:
            heads = np.concatenate([found.heads for found in others])
            finding += f", and there are such sums in {listing(names[heads], 8)} too"
        sure = all(found.exact for found in sums) and sum(f.surprise for f in sums) > SURE
        excess = np.nansum(amounts[0][left & ~rows]) / max(sizes[largest.heads].sum(), 1)
        if largest.times > 1 or (excess > 2 and any(found.scattered for found in sums)):
            finding += f" (and maybe more: the rest add up to {excess:.1f} times the largest)"
            sure = False
        yield Totals(rows, sure, finding)
        left &= ~rows


def cautions(
    table: pd.DataFrame,
    count: str,
    exposure: str | None,
    keys: Sequence[str | None],
    time: str | None,
) -> list[str]:
    """For a table that is fitted as it is. The first of the `keys` is the area."""
    if count not in table or table.columns.has_duplicates:
        return []
    said = [
        f"Events may be counted twice: {totals.finding}. If these are totals, remove their rows."
        for totals in find_totals(table, count, exposure, [*keys, time])
    ]
    named = [key for key in keys if key and key in table]
    for key in [key for key in named if key != keys[0]]:
        others = [own for own in (*named, time) if own and own in table and own != key]
        if pair := _overlapping_ages(table, key, others):
            said.append(f"Events may be counted twice: in `{key}`, {listing(pair)} overlap.")
    if not (time and time in table):
        return said
    read = periods(table, time)
    # 2000-2005 and 2005-2010 only touch.
    if read.length and read.step and read.length.years >= 1.5 * read.step.years:
        said.append(f"Events may be counted twice: in `{time}`, {listing(read.labels, 3)} overlap.")
    if _only_rise(table, count, named, read):
        said.append(
            f"Every area's counts only rise with `{time}`. If `{count}` is cumulative, its events "
            "are counted many times over: give each period's new events instead."
        )
    return said


def _overlapping_ages(table: pd.DataFrame, key: str, others: list[str]) -> list[object]:
    """Two groups such as 15-44 and 15-24 that stand together. 0-5 and 5-10 only touch."""
    codes, labels = pd.factorize(table[key], use_na_sentinel=False)
    ages = pd.DataFrame(spans(labels), columns=["start", "stop"]).assign(label=np.array(labels))
    rows = ages.iloc[codes].reset_index(drop=True).sort_values(["start", "stop"])
    last = rows.groupby(_series(table, others, rows.index.to_numpy())).shift()
    inside = (rows["start"] < last["stop"] - 1) & (rows["label"] != last["label"])
    return [*last["label"][inside].head(1), *rows["label"][inside].head(1)]


def _series(table: pd.DataFrame, keys: Sequence[str], order: Integers) -> list[Integers]:
    """What to group the rows by, once they are in that `order`."""
    return [pd.factorize(table[key])[0][order] for key in keys] or [np.zeros_like(order)]


def _only_rise(table: pd.DataFrame, count: str, keys: Sequence[str], read: Periods) -> bool:
    order = np.argsort(read.of_row, kind="stable")
    steps = pd.Series(_amounts(table[count])[order]).groupby(_series(table, keys, order)).diff()
    several = len(read.labels) > 2
    return bool(several and (steps > 0).sum() >= _FEWEST_RISES and not (steps < 0).any())


def _amounts(cells: pd.Series) -> np.ndarray:
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values) & (values >= 0), values, np.nan)


def _telling_apart(
    table: pd.DataFrame, keys: Sequence[str], amounts: Sequence[str | None]
) -> dict[object, Integers]:
    """The keys as numbers, with any other labels that rows need to differ, such as the sex."""
    codes: dict[object, Integers] = {key: pd.factorize(table[key])[0] for key in keys}
    cells = reduce(_combined, codes.values(), np.zeros(len(table), dtype=np.int64))
    if cells.max(initial=-1) + 1 == len(table):
        return codes
    spare = {
        name: pd.factorize(labels.astype("str"))[0]
        for name, labels in table.items()
        if name not in (*keys, *amounts) and labels.dtype.name != "geometry"
        if labels.dtype.kind not in "iuf" or KEY_NAME.search(fold(name))
    }
    for name in sorted(spare, key=lambda name: spare[name].max()):
        if (finer := _combined(cells, spare[name])).max() > cells.max():
            codes[name], cells = spare[name], finer
    if cells.max() + 1 < len(table):
        codes[object()] = pd.Series(cells).groupby(cells).cumcount().to_numpy()
    return codes


def _combined(first: Integers, second: Integers) -> Integers:
    """A number for each pair of codes that occurs. A missing label's code is -1."""
    return pd.factorize(first * (second.max(initial=0) + 2) + second + 1)[0]


def _grid(
    codes: dict[object, Integers], key: object, amounts: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """Each row's level, and each amount by level and by the other keys."""
    levels, distinct = pd.factorize(codes[key])
    if len(distinct) < 3:
        return None
    cells = np.zeros(len(levels), dtype=np.int64)
    for other in (own for name, own in codes.items() if name != key):
        # A key that only describes the levels, as a town's state does, would keep them apart.
        of_level = np.empty(len(distinct), dtype=np.int64)
        of_level[levels] = other
        if (of_level[levels] != other).any():
            cells = _combined(cells, other)
    shape = len(distinct), int(cells.max()) + 1
    if shape[0] * shape[1] > _MOST_CELLS:
        return None
    at = levels * shape[1] + cells
    return levels, [np.bincount(at, own, shape[0] * shape[1]).reshape(shape) for own in amounts]
