"""Find the notebooks, and run one through papermill."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from undercount.compendium import kernel_output
from undercount.files import bundled


class NotebookFailed(Exception):
    """The message names the notebook, the cell and the error."""


def available(folder: Path | None = None) -> dict[str, Path]:
    """The studies and then the lessons, by name. A script is a notebook if it has cells."""
    folder = folder or bundled("notebooks")
    scripts = [*sorted(folder.glob("*.py")), *sorted(folder.glob("lessons/*.py"))]
    return {path.stem: path for path in scripts if "# %%" in path.read_text(encoding="utf-8")}


def parameters_of(script: Path) -> set[str]:
    cell = re.search(
        r'^# %% tags=\["parameters"\]\n(.*?)(?=^# %%|\Z)', script.read_text("utf-8"), re.M | re.S
    )
    return set(re.findall(r"^(\w+)\s*[:=]", cell[1], re.M)) if cell else set()


def execute(
    script: Path,
    folder: Path,
    parameters: Mapping[str, Any],
    environment: Mapping[str, str],
    progress: bool,
    relay: object = None,
) -> None:
    """Run a script in `folder`, and leave the executed notebook there, even if it fails."""
    import jupytext
    import nbformat
    import papermill
    from nbclient.exceptions import DeadKernelError

    from undercount.compendium.kernel_client import WakefulManager

    target = folder / f"{script.stem}.ipynb"
    notebook = jupytext.read(script)
    notebook.metadata.kernelspec = _KERNELSPEC
    nbformat.write(notebook, target)
    library = script.parents[1] if script.parent.name == "lessons" else script.parent
    paths = [str(library.resolve()), *filter(None, [os.environ.get("PYTHONPATH")])]
    try:
        with _own_kernel({**environment, "PYTHONPATH": os.pathsep.join(paths)}) as kernel:
            papermill.execute_notebook(
                target,
                target,
                dict(parameters),
                kernel_name=kernel,
                kernel_manager_class=WakefulManager,
                cwd=folder,
                progress_bar={
                    "desc": script.stem,
                    "leave": False,
                    "disable": None if progress else True,
                },
                stderr_file=relay or sys.stderr,
                request_save_on_cell_execute=False,
            )
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().splitlines()[0]
        raise NotebookFailed(
            f"{script.stem} failed in cell {error.exec_count} (`{first_line}`): "
            f"{error.ename}: {error.evalue}"
        ) from error
    except DeadKernelError as error:
        cells = nbformat.read(target, 4).cells
        last = max((cell.get("execution_count") or 0 for cell in cells), default=0)
        raise NotebookFailed(f"{script.stem} failed near cell {last}: its kernel died") from error
    nbformat.write(_tidied(nbformat.read(target, 4)), target)


_KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}


@contextmanager
def _own_kernel(environment: Mapping[str, str]) -> Iterator[str]:
    """A kernel on this very Python, whatever other kernels the user has registered."""
    launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    # A kernel logs races in its own shutdown as errors, and kernels that start together fight over
    # IPython's history file. A real fault arrives as a cell's error, or as a dead kernel.
    launch += ["--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:"]
    launch += [f"--ext={kernel_output.__name__}"]
    # At Python's usual pace, full garbage collections take about a twentieth of a quick study.
    launch += ["--IPKernelApp.exec_lines=import gc; gc.set_threshold(*gc.get_threshold()[:2], 60)"]
    spec = _KERNELSPEC | {"argv": launch, "env": dict(environment)}
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as home:
        folder = Path(home, "kernels", "undercount")
        folder.mkdir(parents=True)
        (folder / "kernel.json").write_text(json.dumps(spec))
        os.environ["JUPYTER_PATH"] = home
        try:
            yield "undercount"
        finally:
            del os.environ["JUPYTER_PATH"]
            os.environ.update({} if before is None else {"JUPYTER_PATH": before})


def _tidied(notebook: Any) -> Any:
    """Without progress bars, paths and timestamps, which say nothing to a reader."""
    notebook.metadata.kernelspec = _KERNELSPEC
    notebook.metadata.papermill = {"parameters": notebook.metadata.papermill.parameters}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
        if cell.cell_type == "code":
            for output in cell.outputs:
                if output.get("name") == "stderr":
                    output.text = re.sub(r"\r[^\n]*\n?|\A\n+", "", output.text)
            cell.outputs = [output for output in cell.outputs if output.get("text", "-").strip()]
    return notebook
