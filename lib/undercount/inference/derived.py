"""A kernel whose gradient PyTensor derives. No graph is built if its machine code is on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

from undercount.files import PACKAGE
from undercount.inference.kernel import Deferred

# All that a density's machine code can depend on.
_SOURCES = (
    "inference",
    "models/kernels",
    "models/regression/sampler",
    "models/risks",
    "models/terms",
)


def derived(density: Callable[..., tuple[Any, Any]], *options: Any, keep: bool = True) -> Deferred:
    """`density(x, data, *options)` returns the log density and a record.

    The machine code is kept on disk, under the text of the options, unless `keep` is false.
    """

    def build() -> Any:
        from undercount.inference.graphs import as_kernel

        return as_kernel(lambda x, data: density(x, data, *options))

    name = f"{density.__module__}.{density.__name__}{options} {_source_hash()}"
    return Deferred(name if keep else object(), build)


@cache
def _source_hash() -> str:
    files = (path for folder in _SOURCES for path in sorted((PACKAGE / folder).rglob("*.py")))
    sources = b"".join(path.read_bytes() for path in files)
    return f"{hashlib.sha256(sources).hexdigest()} {version('pytensor')}"
