"""Turn standard normal coordinates into a draw from a weighted regression's Gaussian posterior.

Given a weight and a response for each row of a sparse design A, the unknowns are
x = K⁻¹·Aᵀ(weight·response) + L⁻ᵀz, where K = L·Lᵀ = Aᵀ·diag(weight)·A. A prior is further rows.
Some sums of unknowns may be held at zero: the part of z that would move them stays standard normal.
This is one operation to PyTensor, so its slopes are written out here. `graphs` compiles `forward`
and `backward`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from undercount.core.arrays import Floats
from undercount.inference import cholesky
from undercount.inference.cholesky import (
    Pattern,
    edge_of,
    factorise,
    solve_lower,
    solve_upper,
    unfactorise,
)
from undercount.inference.kernel import cached, compiled

_RIDGE = 1e-8


class System(NamedTuple):
    """A design in the factor's order. A row's entries before its `splits` are off the border."""

    starts: Any
    splits: Any
    columns: Any
    values: Floats
    pair_starts: Any
    pairs: Any
    order: Any
    pattern: Pattern
    constraints: Floats
    # Rows that are not `live` keep the weight `held`, and are already summed in `constant`.
    live: Any
    held: Floats
    constant: Floats


def build_system(design: sparse.csr_array, sums: sparse.csr_array, weighed: Any = None) -> System:
    """Each row of `sums` is held at zero. Rows that are not `weighed` must never have a weight."""
    rows, unknowns = design.shape
    weighed = np.ones(rows, bool) if weighed is None else weighed
    used = abs(design[weighed])
    pattern, order = cholesky.analyse(sparse.csr_array(used.T @ used), sums.shape[0])
    size = len(pattern.starts) - 1
    ordered = sparse.csr_array(design[:, order])
    ordered.sort_indices()
    starts, columns = ordered.indptr, ordered.indices
    inner = np.diff(np.r_[0, np.cumsum(columns < size)][starts])
    first, second = cholesky.pairs_within(starts[:-1], starts[:-1] + inner)
    edge = np.zeros((size + pattern.border, pattern.border))
    edge[:unknowns, unknowns - size :] = sums[:, order].T.toarray()
    edge[range(size, unknowns), range(unknowns - size)] = _RIDGE
    constraints = np.r_[np.zeros(len(pattern.rows)), edge.ravel()]
    constraints[pattern.starts[:-1]] = _RIDGE
    return System(
        starts.astype(np.uint32),
        (starts[:-1] + inner).astype(np.uint32),
        columns.astype(np.uint32),
        ordered.data.astype(float),
        np.r_[0, np.cumsum(inner * (inner + 1) // 2)].astype(np.uint64),
        cholesky.positions(pattern, columns[second], columns[first]),
        order.astype(np.uint32),
        pattern,
        constraints,
        weighed.copy(),
        np.zeros(rows),
        constraints.copy(),
    )


def hold(system: System, rows: Any, weights: Floats) -> None:
    """Fix these rows' weights, so that no gradient need sum them again."""
    system.live[:], system.held[:] = ~rows, weights
    system.constant[:] = system.constraints
    _sum_rows(system, rows, system.held, system.constant)


@compiled
def _assemble(system: System, chosen: Any, weights: Floats, entries: Floats) -> None:
    columns, values, edge = system.columns, system.values, edge_of(entries, system.pattern)
    size = np.uint32(len(system.pattern.starts) - 1)
    for r in range(len(chosen)):
        if chosen[r]:
            at, split, end = system.pair_starts[r], system.splits[r], system.starts[r + 1]
            for p in range(system.starts[r], end):
                value, column = weights[r] * values[p], columns[p]
                for q in range(p, split):
                    entries[system.pairs[at]] += value * values[q]
                    at += np.uint64(1)
                for q in range(max(p, split), end):
                    edge[column, np.uint32(columns[q] - size)] += value * values[q]


@cached
def _sum_rows(system: System, chosen: Any, weights: Floats, entries: Floats) -> None:
    _assemble(system, chosen, weights, entries)


@compiled
def _times(system: System, vector: Floats) -> Floats:
    """The design times a vector."""
    starts, columns, values = system.starts, system.columns, system.values
    product = np.empty(len(starts) - 1)
    for r in range(np.uint32(len(product))):
        total = 0.0
        for p in range(starts[r], starts[r + 1]):
            total += values[p] * vector[columns[p]]
        product[r] = total
    return product


@compiled
def _add_transposed(system: System, by_row: Floats, out: Floats) -> None:
    starts, columns, values = system.starts, system.columns, system.values
    for r in range(np.uint32(len(by_row))):
        factor = by_row[r]
        for p in range(starts[r], starts[r + 1]):
            out[columns[p]] += factor * values[p]


@compiled
def _weighted(system: System, weights: Floats, values: Floats) -> Floats:
    live, held, product = system.live, system.held, np.empty(len(values))
    for r in range(len(values)):
        product[r] = values[r] * (weights[r] if live[r] else held[r])
    return product


def forward(system: System, weights: Floats, response: Floats, z: Floats) -> tuple[Any, ...]:
    """The unknowns, the design times them, the log Jacobian, and the work that `backward` reads."""
    pattern, unknowns = system.pattern, len(z)
    factor, work = system.constant.copy(), np.zeros((3, unknowns + pattern.multipliers))
    pulled, noise, x = work[0], work[1], work[2]
    _assemble(system, system.live, weights, factor)
    log_jacobian = np.full(1, -factorise(factor, pattern))
    _add_transposed(system, _weighted(system, weights, response), pulled)
    solve_lower(factor, pattern, pulled)
    for i in range(unknowns):
        noise[i], x[i] = z[i], pulled[i] + z[i]
    edge, size = edge_of(factor, pattern), len(pattern.starts) - 1
    for i in range(unknowns, len(x)):
        for j in range(i):
            noise[i] -= edge[j, i - size] * noise[j]
        noise[i] /= edge[i, i - size]
        x[i] = -pulled[i] - noise[i]
        log_jacobian[0] -= 0.5 * noise[i] ** 2
    solve_upper(factor, pattern, x)
    found = np.empty(unknowns)
    for i in range(unknowns):
        found[system.order[i]] = x[i]
    return found, _times(system, x), log_jacobian, factor, work


def backward(
    system: System,
    weights: Floats,
    response: Floats,
    factor: Floats,
    work: Floats,
    by_found: Floats,
    by_fitted: Floats,
    by_jacobian: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The slopes by `forward`'s weights, response and z."""
    pattern, unknowns, rows = system.pattern, len(by_found), len(response)
    pulled, noise, x = work[0], work[1], work[2]
    by_sum, by_pull, by_z = np.zeros(len(x)), np.empty(len(x)), np.empty(len(x))
    for i in range(unknowns):
        by_sum[i] = by_found[system.order[i]]
    _add_transposed(system, by_fitted, by_sum)
    solve_lower(factor, pattern, by_sum)
    for i in range(len(x)):
        by_pull[i] = by_sum[i] if i < unknowns else -by_sum[i]
        by_z[i] = by_sum[i] if i < unknowns else -by_sum[i] - by_jacobian[0] * noise[i]
    solve_upper(factor, pattern, by_pull)

    slopes, size = np.empty(len(factor)), len(pattern.starts) - 1
    edge, by_edge = edge_of(factor, pattern), edge_of(slopes, pattern)
    x_tail, pull_tail = x[size:], by_pull[size:]
    for j in range(len(x)):
        for g in range(pattern.border):
            by_edge[j, g] = -x_tail[g] * by_sum[j] - pull_tail[g] * pulled[j]
    for j in range(size):
        for p in range(pattern.starts[j], pattern.starts[j + 1]):
            slopes[p] = -x[pattern.rows[p]] * by_sum[j] - by_pull[pattern.rows[p]] * pulled[j]
    for i in range(len(x) - 1, unknowns - 1, -1):
        slope = by_z[i] / edge[i, i - size]
        for j in range(i + 1):
            by_edge[j, i - size] -= slope * noise[j]
            by_z[j] -= slope * edge[j, i - size]
    unfactorise(slopes, factor, pattern, -by_jacobian[0])

    by_weights, by_weighted = np.zeros(rows), _times(system, by_pull)
    columns, values = system.columns, system.values
    for r in range(rows):
        if system.live[r]:
            at, split, end = system.pair_starts[r], system.splits[r], system.starts[r + 1]
            by_weights[r] = by_weighted[r] * response[r]
            for p in range(system.starts[r], end):
                inner, column = 0.0, columns[p]
                for q in range(p, split):
                    inner += slopes[system.pairs[at]] * values[q]
                    at += np.uint64(1)
                for q in range(max(p, split), end):
                    inner += by_edge[column, np.uint32(columns[q] - size)] * values[q]
                by_weights[r] += inner * values[p]
    return by_weights, _weighted(system, weights, by_weighted), by_z[:unknowns]
