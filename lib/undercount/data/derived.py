"""Small tables made from slow files, kept in the cache."""

import hashlib
import inspect
from collections.abc import Callable, Sequence

import pandas as pd

from undercount.data import registry
from undercount.files import replacing


def derived_table(build: Callable[[], pd.DataFrame], sources: Sequence[str]) -> pd.DataFrame:
    """`build()`, run once for each version of its module and of the registry's `sources`."""
    for name in sources:
        registry.fetch(name)
    module = inspect.getsource(inspect.getmodule(build) or build)
    makings = "".join([module, *(registry.entries()[name].hash for name in sources)])
    digest = hashlib.sha256(makings.encode()).hexdigest()[:16]
    path = registry.cache_folder() / "derived" / f"{build.__name__.strip('_')}-{digest}.parquet"
    if not path.exists():
        with replacing(path) as scratch:
            build().to_parquet(scratch)
    return pd.read_parquet(path)
