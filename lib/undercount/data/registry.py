"""The files of `data-registry.yaml`: found in a mirror or the cache, else downloaded by pooch."""

import hashlib
import os
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pooch
import requests
import yaml

from undercount.errors import InputError, suggest
from undercount.files import bundled, replacing

ATTEMPTS = 3
CONNECT_SECONDS = 4
READ_SECONDS = 30


class DataUnavailable(InputError):
    """A file is in neither the mirror nor the cache, and could not be downloaded."""


class ChecksumError(InputError):
    """A file is not the one that the registry describes. Never a reason to use other data."""


@dataclass(frozen=True, kw_only=True)
class Entry:
    name: str
    holds: str
    url: str | None
    hash: str
    licence: str
    credit: str


# The hash of every file that this process was handed, for a run's record.
used: dict[str, str] = {}


@cache
def entries() -> dict[str, Entry]:
    listed = yaml.safe_load(bundled("data-registry.yaml").read_text(encoding="utf-8"))
    return {name: Entry(name=name, **fields) for name, fields in listed.items()}


def cache_folder() -> Path:
    return Path(os.environ.get("UNDERCOUNT_CACHE") or pooch.os_cache("undercount")).expanduser()


def offline() -> bool:
    return os.environ.get("UNDERCOUNT_OFFLINE", "").lower() not in ("", "0", "false", "no")


def local_copy(entry: Entry) -> Path | None:
    """The file in the mirror, else in the cache, unverified."""
    mirror = os.environ.get("UNDERCOUNT_DATA_MIRROR")
    folders = [Path(mirror).expanduser()] if mirror else []
    paths = (folder / entry.name for folder in [*folders, cache_folder()])
    return next((path for path in paths if path.is_file()), None)


def fetch(name: str | Entry) -> Path:
    """The path of a verified copy of a registry entry."""
    if isinstance(name, str) and name not in entries():
        raise InputError(f"the registry has no `{name}`; {suggest(name, entries())}")
    entry = entries()[name] if isinstance(name, str) else name
    path = local_copy(entry)
    if path is None:
        path = _download(entry)
    else:
        _verify(path, entry, f"{path} is damaged or is another version; delete or replace it")
    used[entry.name] = entry.hash
    return path


def _verify(path: Path, entry: Entry, fault: str) -> None:
    kind, expected = entry.hash.split(":")
    if kind == "git-blob":
        content = path.read_bytes()
        found = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
    else:
        found = pooch.file_hash(str(path), alg=kind)
    if found != expected:
        raise ChecksumError(f"{fault}: its {kind} hash is {found}, the registry's is {expected}")


def _download(entry: Entry) -> Path:
    absent = f"`{entry.name}` is not in the cache or in UNDERCOUNT_DATA_MIRROR"
    if entry.url is None:
        raise DataUnavailable(f"{absent}, and it has no public address")
    if offline():
        raise DataUnavailable(f"{absent}, and UNDERCOUNT_OFFLINE forbids a download")
    path = cache_folder() / entry.name
    downloader = pooch.HTTPDownloader(
        progressbar=sys.stderr is not None, timeout=(CONNECT_SECONDS, READ_SECONDS)
    )
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with replacing(path) as scratch:
                downloader(entry.url, str(scratch), None)
                _verify(scratch, entry, f"{entry.url} did not serve the expected file")
            break
        except requests.RequestException as error:
            if attempt == ATTEMPTS or not _may_pass(error):
                raise DataUnavailable(f"{absent}, and its download failed: {error}") from error
            time.sleep(0.25 * attempt)
    return path


def _may_pass(error: requests.RequestException) -> bool:
    """Whether another attempt is worth the wait. A host that never answers is not."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code >= 500 or error.response.status_code == 429
    return not isinstance(error, requests.ConnectTimeout)
