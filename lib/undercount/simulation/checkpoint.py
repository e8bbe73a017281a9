"""Finished replicates, in an SQLite file that survives a killed run."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from undercount.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """One fit. `cell` is the fingerprint of its scenario, model, seed and code."""

    cell: str
    replicate: int
    metrics: dict[str, Any]
    error: str | None = None


class Checkpoint:
    def __init__(self, path: Path | None) -> None:
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
        try:
            # SQLite keeps a database with no name in a temporary file, not in memory.
            self._db = sqlite3.connect(
                path or "", timeout=60, isolation_level=None, check_same_thread=False
            )
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: cannot be opened as a checkpoint: {error}") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: checkpoint format {version} is from a newer undercount")
        self._db.executescript(
            f"""PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
            CREATE TABLE IF NOT EXISTS outcomes (
                cell TEXT, replicate INTEGER, metrics TEXT, error TEXT,
                PRIMARY KEY (cell, replicate));
            PRAGMA user_version = {FORMAT_VERSION};"""
        )

    def __del__(self) -> None:
        if hasattr(self, "_db"):
            self._db.close()

    def add(self, outcome: Outcome) -> None:
        metrics = json.dumps({k: np.asarray(v).tolist() for k, v in outcome.metrics.items()})
        row = (outcome.cell, outcome.replicate, metrics, outcome.error)
        self._db.execute("INSERT OR IGNORE INTO outcomes VALUES (?, ?, ?, ?)", row)

    def finished(self, cell: str, replicates: int) -> set[int]:
        query = "SELECT replicate FROM outcomes WHERE cell = ? AND replicate < ?"
        return {number for (number,) in self._db.execute(query, (cell, replicates))}

    def read(self, cell: str, replicates: int) -> Iterator[Outcome]:
        query = "SELECT * FROM outcomes WHERE cell = ? AND replicate < ? ORDER BY replicate"
        for _, number, metrics, error in self._db.execute(query, (cell, replicates)):
            yield Outcome(cell, number, json.loads(metrics), error)
