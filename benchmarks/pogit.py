"""The time to a converged fit: the kernels beside the same models in PyTensor, and beside NUTS."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import undercount as uc
from undercount.data.neonatal import load_neonatal
from undercount.data.tuberculosis import load_tuberculosis
from undercount.inference.diagnostics import diagnose
from undercount.models.base import Model, unchecked

sys.path.insert(0, str(Path(__file__).parents[1] / "notebooks"))
from studies.ch2 import design as chapter_2
from studies.pogit import design as stoner

type Case = tuple[Model, pd.DataFrame, dict[str, Any]]

PARAMETERS = (
    "alpha_0",
    "alpha",
    "beta_0",
    "beta",
    "nu",
    "sigma",
    "epsilon",
    "phi",
    "theta",
    "gamma",
)
FIRST_FIT = """
import time, warnings, pandas as pd, undercount as uc
warnings.simplefilter("ignore")
correct, started = uc.correct, time.perf_counter()
table = pd.DataFrame({"z": [3, 9, 4]})
correct(table, count="z", recorded="80% (70%-90%)", draws=10, tune=10, chains=1, retries=0)
print(f"{time.perf_counter() - started:.1f} s")
"""


def without_kernel(model: Model) -> Model:
    kind = type(type(model).__name__, (type(model),), {"_has_kernel": lambda *_: False})
    return kind(**{field.name: getattr(model, field.name) for field in fields(model)})


def timed(label: str, cases: list[Case], form: Callable[[Model], Model]) -> float:
    """ESS a second over the whole of `fit`, with any second attempt, but without compiling."""
    seconds = ess = converged = again = 0.0
    for seed, (model, table, sampling) in enumerate(cases, 1):
        with warnings.catch_warnings(action="ignore"), unchecked():
            form(model).fit(table, **sampling | {"draws": 10, "tune": 10, "retries": 0})
            started = time.perf_counter()
            fit = form(model).fit(table, seed=seed, **sampling)
        seconds += time.perf_counter() - started
        ess, converged = ess + fit.diagnostics.ess_bulk, converged + fit.diagnostics.converged
        again += any(note.startswith("Sampled again") for note in fit.notes)
    print(
        f"  {label:14}{seconds / len(cases):6.2f} s a fit, smallest ESS {ess / len(cases):.0f}; "
        f"of {len(cases)} fits, {converged:.0f} converged and {again:.0f} took a second attempt",
        flush=True,
    )
    return ess / seconds


def compare(title: str, cases: list[Case]) -> None:
    print(title)
    kernel, terms = timed("kernel", cases, replace), timed("PyTensor form", cases, without_kernel)
    print(f"  The PyTensor form has {terms / kernel:.2f} of the kernel's ESS a second.")


def pogit_study() -> list[Case]:
    """Each proxy of reporting, as `pogit_simulations` samples it."""
    model = uc.Pogit(
        count="z",
        area="cell",
        rate="x",
        reporting_prior=uc.LogitNormal(0.6, 0.6),
        neighbours=uc.Neighbours.lattice(10, 10),
        unstructured=False,
    )
    truth = {"alpha_0": 4.0, "alpha": 1.0, "beta_0": 0.0, "beta": 2.0, "nu": 0.5}
    table = stoner.simulate(model, truth, seed=1)
    sampling = {"target_accept": 0.88, "retries": 0, "tune": 300, "cores": 1}
    return [(replace(model, reporting=proxy), table, sampling) for proxy in stoner.CORRELATIONS]


def clustered_study() -> list[Case]:
    """Models 1 to 3 on four data sets, as `ch2_simulations` samples them."""
    late, rng = load_neonatal("2012-2014"), np.random.default_rng(1)
    table = chapter_2.design_table(load_neonatal("2000"), late)
    methods, base = chapter_2.plan(table, late.neighbours)[0], chapter_2.scenarios(table)["base"]
    models = [methods[f"uniform, partial: {name}"].model for name in chapter_2.STRUCTURES]
    sampling = {"draws": 500, "tune": 250, "cores": 1}
    return [
        (model, drawn, sampling | {"thin": 4 if model.unstructured else 1})
        for drawn in (chapter_2.generate(base, rng) for _ in range(4))
        for model in models
    ]


def under_pymc(model: uc.Pogit, table: pd.DataFrame) -> None:
    import pymc as pm

    fast, started = model.to_pymc(table, coordinates="fast"), time.perf_counter()
    trace = pm.sample(model=fast, nuts_sampler="nutpie", chains=4, random_seed=1, progressbar=False)
    draws = {name: trace["posterior"][name].values for name in PARAMETERS}
    found = diagnose(draws, int(trace["sample_stats"]["diverging"].sum()))
    print(f"  Under pm.sample, {time.perf_counter() - started:.0f} s with compiling. {found}")


def compiling() -> None:
    with tempfile.TemporaryDirectory() as empty:
        caches = {"NUMBA_CACHE_DIR": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}"}
        for label in ("with empty caches", "in a new process"):
            print(f"A first fit with terms, {label}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", FIRST_FIT], env=os.environ | caches, check=True)


def main() -> None:
    brazil = load_tuberculosis()
    model = uc.Pogit(
        count="TB",
        exposure="Population",
        area="Region",
        time="Year",
        rate="poly(Unemployment, 2) + poly(Urbanisation, 2) + poly(Density, 2) + Indigenous",
        reporting="poly(Timeliness, 3)",
        reporting_prior=uc.LogitNormal(2, 0.6),
        intercept_prior=uc.Normal(-8, 1),
        neighbours=brazil.neighbours,
    )
    compare(f"Pogit on the {brazil.kind} tuberculosis table", [(model, brazil.table, {})] * 3)
    under_pymc(model, brazil.table)
    compare("Pogit in its simulation study", pogit_study())
    compare("Clustered in its simulation study", clustered_study())
    compiling()


if __name__ == "__main__":
    main()
