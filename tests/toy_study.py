"""A study whose answer is known, and which logs each fit that it starts."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import undercount as uc
from undercount.simulation import replicate


def generate(mean, rng):
    return rng.poisson(mean, 25)


def evaluate(model, counts, seed):
    log, pause = model
    with open(log, "a") as file:
        print(seed, os.getpid(), file=file)
    time.sleep(pause)
    return {
        "mean": counts.mean(),
        "noise": np.random.default_rng(seed).random(),
        "pair": counts[:2],
    }


def fit_rate(model, counts, seed):
    fit = model.fit(pd.DataFrame({"y": counts}), seed=seed, draws=300)
    return {"rate": fit.draws("rate").mean(), "converged": fit.diagnostics.converged}


def run(log, pause=0.0, **settings):
    study = {"scenarios": {"low": 4, "high": 100}, "models": {"m": (str(log), pause)}}
    return replicate(generate, evaluate, **study | {"replicates": 20, "seed": 1} | settings)


def real_fits(**settings):
    study = {"scenarios": {"low": 4}, "models": {"m": uc.Poisson(count="y")}}
    return replicate(generate, fit_rate, **study, replicates=6, seed=1, **settings)


def started(log):
    return (
        [line.split() for line in Path(log).read_text().splitlines()] if Path(log).exists() else []
    )


def wait_for_fits(log, count):
    deadline = time.monotonic() + 240
    while len(started(log)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def main():
    run(sys.argv[1], 0.05, checkpoint=sys.argv[2])
