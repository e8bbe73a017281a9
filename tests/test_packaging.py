import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import undercount as uc

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_lock_satisfies_pyproject_and_holds_no_address():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert not any("://" in line for line in lines)
    pins = [Requirement(line) for line in lines]
    locked = {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in pins}
    extras = [name for group in PROJECT["optional-dependencies"].values() for name in group]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier, "run `make lock`"


def test_the_conda_environment_is_in_step_with_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']}")
    extras = ",".join(PROJECT["optional-dependencies"])
    assert pip["pip"] == ["--requirement requirements.lock", f"--editable .[{extras}]"]


def test_without_a_python_make_says_how_to_get_one(tmp_path):
    (tmp_path / "cat").symlink_to(shutil.which("cat"))
    command = [shutil.which("sh"), ROOT / "scripts/find-python.sh"]
    bare = {"PATH": str(tmp_path), "HOME": str(tmp_path)}
    done = subprocess.run(command, env=bare, capture_output=True, text=True)
    assert done.returncode == 1
    assert "pyenv install 3.12" in done.stderr
    done = subprocess.run(
        command, env=bare | {"PYTHON": sys.executable}, capture_output=True, text=True
    )
    assert done.stdout.strip() == sys.executable


@pytest.mark.parametrize("name", uc.__all__)
def test_every_public_name_loads(name):
    assert getattr(uc, name).__name__ == name


def test_a_wheel_reproduces_outside_the_checkout_with_no_data(tmp_path, no_data):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    program = "import undercount.cli as cli; print(cli.__file__); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", program, "reproduce", "pogit_tuberculosis"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    record = json.loads((tmp_path / "reports/local/pogit_tuberculosis/study.json").read_text())
    assert {output["data"] for output in record["outputs"]} == {"stand-in"}
    assert {row["verdict"] for row in record["claims"] if row["data"] == "stand-in"} == {
        "not comparable"
    }
