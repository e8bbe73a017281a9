"""The replicate runner."""

import hashlib
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import islice, product
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from undercount.errors import InputError, UndercountWarning
from undercount.files import bundled
from undercount.inference import progress
from undercount.inference.sampling import default_cores
from undercount.models.base import unchecked
from undercount.simulation.checkpoint import Checkpoint, Outcome
from undercount.simulation.fingerprint import fingerprint
from undercount.simulation.results import Results


def replicate(
    generate: Callable[[Any, np.random.Generator], Any],
    evaluate: Callable[[Any, Any, int], Mapping[str, Any]],
    *,
    scenarios: Mapping[str, Any],
    models: Mapping[str, Any],
    replicates: int,
    seed: int,
    pairs: Iterable[tuple[str, str]] | None = None,
    checkpoint: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Results:
    """Evaluate every model on `replicates` data sets from every scenario, or only on `pairs`.

    Each fit's seed follows from `seed`, the names and the replicate's number, and nothing else.

    Parameters
    ----------
    generate : callable
        `generate(scenario, rng)` makes a data set, the same one for every model.
    evaluate : callable
        `evaluate(model, data, seed)` returns metrics by name: numbers or arrays, and a true or
        false `converged`.
    scenarios, models : mapping
        What is passed to `generate` and to `evaluate`, by name.
    replicates : int
        How many data sets to make from each scenario.
    seed : int
        The seed of the whole study.
    pairs : iterable of (str, str), optional
        The names of the scenario and the model in each setting to run. By default, every pair.
    checkpoint : str or Path, optional
        A file that keeps each finished fit, so that an interrupted study resumes.
    jobs : int, default 1
        How many processes to use on this machine.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the fits.
    """
    if replicates < 1 or jobs < 1:
        raise InputError(f"replicates and jobs must be at least 1, not {replicates} and {jobs}")
    store = Checkpoint(None if checkpoint is None else Path(checkpoint))
    settings = {
        (scenario, model): (generate, evaluate, scenarios[scenario], models[model])
        for scenario, model in (product(scenarios, models) if pairs is None else pairs)
    }
    cells = {names: fingerprint(seed, names, setting) for names, setting in settings.items()}
    finished = {cell: store.finished(cell, replicates) for cell in cells.values()}

    def tasks() -> Iterator[_Task]:
        payloads = {names: cloudpickle.dumps(setting) for names, setting in settings.items()}
        # Replicate by replicate, cheap and dear fits mix, and the time left is a fair guess.
        for number in range(replicates):
            for names, cell in cells.items():
                if number not in finished[cell]:
                    seeds = _seed(seed, names[0], number), _seed(seed, *names, number)
                    yield _Task(cell, number, *seeds, payloads[names])

    total = len(cells) * replicates
    done = sum(map(len, finished.values()))
    if done < total:
        outcomes = _on_dask(tasks(), scheduler) if scheduler else _on_this_machine(tasks(), jobs)
        bar: dict[str, Any] = {"unit": "fit", "smoothing": 0, "mininterval": 2}
        for outcome in tqdm(outcomes, total=total, initial=done, disable=not _followed(), **bar):
            store.add(outcome)
    results = Results(replicates, cells, store, done)
    if results.errors:
        warnings.warn(repr(results), UndercountWarning, stacklevel=2)
    return results


def _followed() -> bool:
    """Whether someone waits at a screen. `reproduce` passes a notebook's bar on to its terminal."""
    relayed = "UNDERCOUNT_STUDY_FOLDER" in os.environ
    return progress.watched() or (relayed and os.environ.get("UNDERCOUNT_PROGRESS") != "0")


@dataclass(frozen=True)
class _Task:
    cell: str
    replicate: int
    data_seed: int
    fit_seed: int
    payload: bytes


def _seed(*identity: object) -> int:
    return int.from_bytes(hashlib.sha256("\0".join(map(str, identity)).encode()).digest()[:7])


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _run(task: _Task) -> Outcome:
    # A Dask worker finds the compendium's studies in its own installation.
    if (notebooks := str(bundled("notebooks"))) not in sys.path:
        sys.path.append(notebooks)
    generate, evaluate, scenario, model = pickle.loads(task.payload)
    token = default_cores.set(1)
    try:
        # One BLAS thread also makes sums, and so results, the same in every kind of worker.
        with (
            _thread_pools().limit(limits=1),
            warnings.catch_warnings(),
            unchecked(),
            progress.hidden(),
        ):
            warnings.simplefilter("ignore", UndercountWarning)
            data = generate(scenario, np.random.default_rng(task.data_seed))
            return Outcome(task.cell, task.replicate, dict(evaluate(model, data, task.fit_seed)))
    except (MemoryError, OSError, ImportError, SystemError):
        # Not the fit's fault, so a later run should try again. In compiled code, Ctrl-C surfaces
        # as a SystemError.
        raise
    except Exception as error:
        return Outcome(task.cell, task.replicate, {}, f"{type(error).__name__}: {error}")
    finally:
        default_cores.reset(token)


def _on_this_machine(tasks: Iterator[_Task], jobs: int) -> Iterator[Outcome]:
    # A batch would hold finished fits back from the checkpoint.
    pool = joblib.Parallel(
        jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="4*n_jobs"
    )
    # joblib replaces a worker that has grown, as compiling makes it do. No fit is lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
        yield from pool(joblib.delayed(_run)(task) for task in tasks)


def _on_dask(tasks: Iterator[_Task], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask: install undercount with its `dask` extra"
        ) from error
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        running = as_completed(loop=client.loop)

        def top_up() -> None:
            # A bounded queue keeps memory flat, and follows the cluster as it grows and shrinks.
            room = 4 * max(sum(client.nthreads().values()), 1) - running.count()
            for task in islice(tasks, max(room, 0)):
                running.add(client.submit(_run, task, pure=False))

        top_up()
        for future in running:
            yield future.result()
            future.release()
            top_up()
