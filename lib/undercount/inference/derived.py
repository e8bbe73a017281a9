"""A kernel whose gradient PyTensor derives. No graph is built if its machine code is on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

from undercount.files import PACKAGE
from undercount.inference.kernel import Deferred

_COMPILER = (
    *("cholesky", "graphs", "kernel", "numerics", "whitening"),
    *(f"compiler/{name}" for name in ("arrays", "lanes", "loops", "operations", "program")),
)


def derived(
    density: Callable[[Any, Any], tuple[Any, Any]], data: Any, identity: str | object
) -> Deferred:
    """`density(x, data)` is as `graphs.as_kernel` takes it, and `identity` as `Deferred` does."""

    def build() -> Any:
        from undercount.inference.graphs import as_kernel

        return as_kernel(density, data)

    return Deferred(identity, build)


@cache
def source_hash(*files: str) -> str:
    """Of a density's files, by their paths in the package, and of all that compiles it."""
    names = (*files, *(f"inference/{name}.py" for name in _COMPILER))
    sources = b"".join((PACKAGE / name).read_bytes() for name in names)
    return f"{hashlib.sha256(sources).hexdigest()} {version('pytensor')}"
