"""`undercount lab`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from undercount.files import PACKAGE


def command(
    folder: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="A copy that `init` made.")
    ] = Path(),
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default, 8888.")] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser, or print the address.")] = True,
) -> None:
    """Start JupyterLab so that the scripts open as notebooks. Your settings are not changed."""
    from jupyterlab.labapp import LabApp

    settings = [str(PACKAGE / "compendium" / "jupyter"), os.environ.get("JUPYTER_CONFIG_PATH")]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, settings))
    # Kernels start `python`, which must be this one even if its environment is not activated.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    options = [str(folder.resolve()), "--LabApp.extension_manager=readonly"]
    options += [f"--port={port}"] if port else []
    LabApp.launch_instance(options + ([] if browser else ["--no-browser"]))
