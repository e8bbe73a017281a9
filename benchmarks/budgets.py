"""Starting up, compiling, and every notebook at its quick size, all with empty caches."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

UNDERCOUNT = [sys.executable, "-m", "undercount.cli"]
FIT = """
import time, pandas as pd, undercount as uc
model = uc.Pogit(count="y", reporting_prior="80% (70%-90%)")
table, started = pd.DataFrame({"y": range(20, 60)}), time.perf_counter()
model.fit(table, draws=100, retries=0)
print(time.perf_counter() - started)
"""


def empty_caches(folder: Path) -> dict[str, str]:
    homes = {name: str(folder / name) for name in ("NUMBA_CACHE_DIR", "UNDERCOUNT_CACHE")}
    return os.environ | homes | {"PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}"}


def seconds(command: list[str], status: int = 0, environment: dict | None = None) -> float:
    started = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode != status:
        raise SystemExit(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - started


def main(folder: Path) -> None:
    libraries = seconds([sys.executable, "-c", "import undercount as uc; uc.Pogit"])
    for words, status in (("--help", 0), ("fit pogit --no-such-flag", 2)):
        taken = seconds([*UNDERCOUNT, *words.split()], status)
        print(f"undercount {words}: {taken:.2f} s, against {libraries:.2f} s to import a model")

    fit, environment = [sys.executable, "-W", "ignore", "-c", FIT], empty_caches(folder / "fit")
    first, second = (float(subprocess.check_output(fit, env=environment)) for _ in range(2))
    print(
        f"A first fit: {first:.1f} s. In a new process: {second:.2f} s, or 1/{first / second:.0f}"
    )

    out = folder / "reports"
    taken = seconds([*UNDERCOUNT, "reproduce", "--out", str(out)], 0, empty_caches(folder / "run"))
    records = [json.loads(path.read_text("utf-8")) for path in out.glob("*/study.json")]
    peak = max(record["peak_gigabytes"] for record in records)
    kinds = ", ".join(sorted({record["data"] for record in records}))
    print(f"Every notebook, quick ({kinds}): {taken:.0f} s; the largest study took {peak} GB")
    print({record["name"]: record["seconds"] for record in records})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
