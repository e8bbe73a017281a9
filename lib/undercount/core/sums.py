"""Which levels of a key are sums of other levels, judged by their numbers alone.

A level is compared with all the others, with each run of its neighbours, and with subsets of the
smaller levels. Small counts often match by chance, so a match is given a *surprise*: minus the
logarithm of a bound on that chance, allowing for the number of comparisons that were made. The
bound takes the worst case, in which the level and the sum are Poisson with the same mean.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtr

from undercount.core.arrays import Floats, Integers

WORTH_ASKING, SURE = math.log(1e3), math.log(1e6)
# Counts alone show a total only if it is this close to its parts. It may hold events of unknown
# sex or place too.
_UNLISTED = 0.1
# A population that was rounded by itself may be this far from the sum of its parts.
_ROUNDED = 0.02
_DEEPEST = 4
_MOST_ENUMERATED, _MOST_BOUNDED, _MOST_SOLVED, _FIRST_TRIED = 14, 80, 400, 8


class Sum(NamedTuple):
    """The levels `heads` add up to the levels `parts`."""

    heads: Integers
    parts: Integers
    surprise: float
    # Whether the counts match to the last digit.
    exact: bool
    # Whether the parts were picked from all over the table, in which case some may be missed.
    scattered: bool
    # How many times over the parts hold the heads. Above 1, there are totals among them too.
    times: int = 1


class _Guess(NamedTuple):
    heads: Integers
    parts: Integers
    # The logarithm of the number of guesses like it, of which this is the luckiest.
    tries: float
    scattered: bool = False
    times: int = 1


def find_sums(counts: Floats, exposures: Floats | None = None) -> list[Sum]:
    """Both arrays are (level, cell), with 0 where there is no row and NaN where it is unknown."""
    search, found = _Search(counts, exposures), list[Sum]()
    # A total of subtotals shows once they are gone.
    while more := (
        search.blocks()
        or search.sweep(search.neighbours(bool(found)))
        or search.sweep(search.subsets(bool(found)))
    ):
        found += more
    return found or search.sweep(search.multiples())


def _tilings(levels: Integers, sizes: Floats) -> Iterator[list[tuple[Integers, Integers]]]:
    """Ways in which totals head, or close, blocks that cover all the levels.

    A block is its head, as many times over as its rest holds it, and that rest.
    """
    for rest, depth in product((levels, levels[::-1]), range(1, _DEEPEST + 1)):
        blocks = []
        for times in range(depth, 0, -1):
            if not (starts := _block_starts(sizes[rest], times)):
                break
            blocks += [(own[:1].repeat(times), own[1:]) for own in np.split(rest, starts[1:])]
            rest = np.delete(rest, starts)
        else:
            # Levels of one size would pair off, each as the total of the next.
            if len(rest) >= 2 * len(starts):
                yield blocks


def _block_starts(values: Floats, times: int) -> list[int]:
    """Cut `values` into blocks in which the rest add up to so many `times` the first, or fail."""
    sums, starts, at = values.cumsum(), [], 0
    while at < len(values):
        wanted = sums[at] + times * values[at]
        above = int(np.searchsorted(sums, wanted))
        nearest = min(sums[max(above - 1, 0) : above + 1], key=lambda own: abs(own - wanted))
        end = int(np.searchsorted(sums, nearest, side="right"))
        if end < at + 2 or abs(nearest - wanted) > _ROUNDED * times * values[at]:
            return []
        starts.append(at)
        at = end
    return starts


class _Search:
    def __init__(self, counts: Floats, exposures: Floats | None) -> None:
        # Round numbers match more easily, so each is measured in what it was rounded to.
        self.counts = counts / max(_unit(counts), 1)
        self.exposures = None if exposures is None else exposures / _unit(exposures)
        self.amounts = [self.counts] if self.exposures is None else [self.counts, self.exposures]
        self.sizes = [_sizes(amount) for amount in self.amounts]
        self.left = self.sizes[0] + self.sizes[-1] > 0
        self.heads_first, self.tried = True, set[tuple[int, int]]()
        self.loose = self.left.copy()
        # Most levels of a sparse table could not surprise whatever they matched.
        self.most = _exact_match(self.counts).sum(axis=1)
        if self.exposures is not None:
            self.most += np.log(np.fmax(self.exposures, 1)).sum(axis=1)

    def sweep(self, guesses: Iterator[_Guess]) -> list[Sum]:
        found = []
        for heads, parts, tries, scattered, times in guesses:
            if self.left[heads].all() and (scattered or self.left[parts].all()):
                surprise, exact = self._surprise(heads.repeat(times), parts)
                if surprise - tries > WORTH_ASKING:
                    found.append(Sum(heads, parts, surprise - tries, exact, scattered, times))
                    self.left[heads] = self.loose[heads] = self.loose[parts] = False
                    self.heads_first = bool(heads[0] < parts[0])
        return found

    def neighbours(self, nested: bool) -> Iterator[_Guess]:
        """Each level against the run after or before it, and then against all the others."""
        levels = np.flatnonzero(self.left)
        if len(levels) < 3:
            return
        runs = [run for order in (levels, levels[::-1]) for run in self._runs(order, nested)]
        yield from sorted(runs, key=lambda run: len(run.parts))
        for size in self.sizes:
            largest = int(size[levels].argmax())
            yield _Guess(levels[[largest]], np.delete(levels, largest), math.log(2))
            # All the regions may be listed apart from all their towns.
            for order in (levels, levels[::-1]):
                cut = int(np.abs(size[order].cumsum() - size[order].sum() / 2).argmin()) + 1
                if 1 < cut <= len(levels) / 3:
                    yield _Guess(order[:cut], order[cut:], math.log(len(levels)))

    def _runs(self, order: Integers, nested: bool) -> Iterator[_Guess]:
        at = np.arange(len(order))
        # Where there are subtotals, one may have a single part.
        fewest = 1 if nested and self.heads_first == (order[0] < order[-1]) else 2
        for amount, size in zip(self.amounts, self.sizes, strict=True):
            sums = size[order].cumsum()
            # Populations are often rounded, each by itself.
            rounding = 0.5 if amount is self.counts else 2 * math.sqrt(amount.shape[1])
            slack = np.minimum(rounding, _ROUNDED * size[order])
            ends = np.searchsorted(sums, sums + size[order] + slack, side="right") - 1
            likely = (sums[ends] - sums >= size[order] - slack) & (ends - at >= fewest)
            for start in at[likely & (self.most[order] > WORTH_ASKING)]:
                parts = np.sort(order[start + 1 : ends[start] + 1])
                # Two directions, and about two lengths of run that come near enough to match.
                # Beside other subtotals, the few levels that are under none are suspect.
                rivals = self.loose.sum() if self.loose[order[start]] else len(order)
                yield _Guess(order[[start]], parts, math.log(4 * rivals))

    def blocks(self) -> list[Sum]:
        """Subtotals that are each too small to tell, and together leave no level out."""
        levels = np.flatnonzero(self.left)
        tilings = (blocks for size in self.sizes for blocks in _tilings(levels, size))
        for blocks in tilings if len(levels) > 5 else ():
            each, exact = zip(*(self._surprise(*block) for block in blocks), strict=True)
            surprise = sum(each) - len(each) * math.log(2) - math.log(4 * _DEEPEST)
            if surprise > WORTH_ASKING and min(each) > 0:
                heads = np.sort([head[0] for head, _ in blocks])
                self.left[heads] = False
                return [Sum(heads, np.setdiff1d(levels, heads), surprise, all(exact), False)]
        return []

    def multiples(self) -> Iterator[_Guess]:
        """Among its regions and towns, in any order, a country is half of all the rest."""
        levels = np.flatnonzero(self.left)
        # With few levels, equal groups such as quintiles would pass for that.
        for times in range(2, min(len(levels) // 4, _DEEPEST) + 1):
            largest = int(self.sizes[-1][levels].argmax())
            rest = np.delete(levels, largest)
            yield _Guess(levels[[largest]], rest, math.log(_DEEPEST), times=times)

    def subsets(self, nested: bool) -> Iterator[_Guess]:
        """A level against any of the smaller ones, as the European Union among countries."""
        if not 3 < self.left.sum() <= _MOST_SOLVED:
            return
        for own, (amount, size) in enumerate(zip(self.amounts, self.sizes, strict=True)):
            rising = np.argsort(size, kind="stable")
            for head in rising[self.left[rising]][2 if nested else -_FIRST_TRIED :]:
                # A total that has been found may still be a part: the world is seven regions.
                smaller = np.flatnonzero((size > 0) & (size < size[head]))
                possible = self.most[head] > WORTH_ASKING and size[smaller].sum() >= size[head]
                if not (possible and self.left[head]) or (own, head) in self.tried:
                    continue
                self.tried.add((own, head))
                for chosen in _adding_up(amount[smaller], amount[head]):
                    ways = math.comb(len(smaller), int(chosen.sum())) * len(smaller) * len(size)
                    if chosen.sum() > 1:
                        yield _Guess(np.array([head]), smaller[chosen], math.log(ways), True)

    def _surprise(self, heads: Integers, parts: Integers) -> tuple[float, bool]:
        total, added = _cells(self.counts, heads, parts, digits=9)
        same = np.isclose(total, added, rtol=1e-12, atol=1e-6)
        exact, surprise = bool(same.all()), 0.0
        # A slip in a few cells does not hide a total.
        if same.sum() > len(same) / 2:
            slips = math.comb(len(same), int(same.sum())) * (1 if exact else len(same))
            surprise = max(float(_exact_match(total[same]).sum()) - math.log(slips), 0)
        of_all = len(set(heads)) + len(parts) == self.left.sum()
        if of_all and not exact and abs(total.sum() - added.sum()) <= _UNLISTED * total.sum():
            squares = (np.abs(total - added) + 0.5) ** 2 / np.maximum((total + added) / 2, 1)
            surprise = max(surprise, -math.log(max(chdtr(len(total), squares.sum()), 1e-300)))
        if self.exposures is None:
            return surprise, exact
        # Populations that keep their proportions from year to year are one match, not many.
        people, summed = _cells(self.exposures, heads, parts, digits=2)
        rounding = 0.5 + math.sqrt(len(parts))
        off = np.abs(people - summed)
        agree = len(people) and (off <= np.minimum(rounding, _ROUNDED * people)).all()
        # Beside such populations the counts may be hidden, rounded or short of the total's.
        if agree and (total >= (1 - _UNLISTED) * added - 2 * rounding).all():
            best, *rest = np.sort(people / (1 + 2 * off))[::-1]
            surprise += math.log(max(best / 4, 1)) + float(np.log(rest).sum()) / 2
            # However round they are, populations seldom match those of all the rest as well.
            if of_all and surprise > WORTH_ASKING + math.log(2):
                surprise += SURE - WORTH_ASKING
        return surprise, exact


def _cells(amount: Floats, heads: Integers, parts: Integers, digits: int) -> tuple[Floats, Floats]:
    """The two sums in each cell where both are known. Cells in like proportions count once."""
    total, each = amount[heads].sum(axis=0), amount[parts]
    # A grand total may have labels of its own in the other keys, and so share no cell.
    if not (total * each.sum(axis=0)).any():
        total, each = total.sum(keepdims=True), each.sum(axis=1, keepdims=True)
    added = each.sum(axis=0)
    # A total need not be given for every year.
    known = np.flatnonzero(np.isfinite(total + added) & (total + added > 0))
    if (given := known[total[known] > 0]).size and (added[total == 0] > 20).any():
        known = given
    known = known[np.argsort(-total[known], kind="stable")]
    shares = np.vstack([total[known], each[:4, known]]) / (total + added)[known]
    first = known[_first_of_each(shares.round(digits))]
    return total[first], added[first]


def _first_of_each(columns: Floats) -> Integers:
    """Where each distinct column first occurs. `np.unique` is several times slower on an axis."""
    order = np.lexsort(columns[::-1])
    return order[np.diff(columns[:, order], prepend=np.nan).any(axis=0)]


def _exact_match(counts: Floats) -> Floats:
    """No Poisson variable takes the value t with a chance above 1 / sqrt(2πt)."""
    return np.log(np.fmax(2 * np.pi * counts, 1)) / 2


def _adding_up(rows: Floats, total: Floats) -> Iterator[np.ndarray]:
    """Sets of rows that may add up to the total."""
    cells = np.flatnonzero(total > 0)
    whole = cells[np.isfinite(rows[:, cells]).all(axis=0)]
    cells = (whole if 2 * len(whole) >= len(cells) else cells)[: 2 * len(rows) + 8]
    rows, total = np.nan_to_num(rows[:, cells]), total[cells]
    if len(rows) <= _MOST_ENUMERATED:
        weights, sums = np.sqrt(np.arange(2, len(cells) + 2)), np.zeros(1)
        for value in rows @ weights:
            sums = np.append(sums, sums + value)
        for bits in np.flatnonzero(np.abs(sums - total @ weights) < 1e-10 * sums)[:3]:
            yield (bits >> np.arange(len(rows))) % 2 == 1
    elif len(cells) > 3:
        scaled, same = rows.T / total[:, None], np.eye(len(rows))
        with suppress(RuntimeError):
            yield nnls(scaled, np.ones(len(cells)))[0] > 0.5
            if len(rows) <= _MOST_BOUNDED:
                # To find most of the rows, and not a few, their shares must be held below 1 too.
                system = np.block([[1e3 * scaled, 0 * scaled], [same, same]])
                target = np.append(np.full(len(cells), 1e3), np.ones(len(rows)))
                yield nnls(system, target)[0][: len(rows)] > 0.5


def _sizes(amount: Floats) -> Floats:
    """Each level's sum, over the cells that are known for all if there are any."""
    whole = np.isfinite(amount).all(axis=0) & (amount > 0).any(axis=0)
    return np.nansum(amount[:, whole] if whole.any() else amount, axis=1)


def _unit(amount: Floats) -> float:
    """What the numbers are rounded to, such as 1,000 or 0.1."""
    known = amount[np.isfinite(amount)]
    for scale in (1, 10, 100, 1000):
        if (np.abs(known * scale - (whole := np.round(known * scale))) < 1e-6).all():
            return max(int(np.gcd.reduce(whole.clip(0, 2**53).astype(np.int64))), 1) / scale
    return 1e-3
