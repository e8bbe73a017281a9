"""`undercount lab`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="A copy that `init` made.")
    ] = Path(),
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default, 8888.")] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser, or print the address.")] = True,
) -> None:
    """Start JupyterLab so that the scripts open as notebooks. Your settings are not changed."""
    from undercount.compendium.lab import launch

    launch(folder, port=port, browser=browser)
