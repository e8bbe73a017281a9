"""A copy of the notebooks for a student or a lecturer to work in."""

import re
from pathlib import Path

from undercount.errors import InputError
from undercount.files import bundled

_SOLUTIONS = re.compile(r'(?:^# %%.*tags=\[.*"solution".*\n(?:(?!# %%).*\n)*)+', re.M)


def without_solutions(script: str) -> str:
    """The script with an empty cell in place of each run of cells tagged `solution`."""
    return _SOLUTIONS.sub("# %%\n# Your answer\n\n", script).rstrip("\n") + "\n"


def copy_notebooks(folder: Path, *, solutions: bool) -> tuple[list[Path], list[Path]]:
    """Returns the files that were written, and those that were there and are left alone."""
    home = bundled("notebooks")
    sources = [path.relative_to(home) for path in sorted(home.rglob("*")) if path.is_file()]
    names = [name for name in sources if not any(map(_is_litter, name.parts))]
    for needed in sorted({parent for name in names for parent in (folder / name).parents}):
        if needed.exists() and not needed.is_dir():
            raise InputError(f"{needed}: is a file, and the copy needs a folder of that name")
    written, kept = [], []
    for name in names:
        content, target = (home / name).read_bytes(), folder / name
        if not solutions and name.parts[0] == "lessons":
            content = without_solutions((home / name).read_text(encoding="utf-8")).encode()
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with target.open("xb") as file:
                file.write(content)
        except FileExistsError:
            kept.append(target)
        except BaseException:
            # Half a file would be taken for the user's own work the next time.
            target.unlink(missing_ok=True)
            raise
        else:
            written.append(target)
    return written, kept


def _is_litter(name: str) -> bool:
    """What running the notebooks in place leaves behind."""
    return name in ("__pycache__", "reports") or name.startswith(".") or name.endswith(".ipynb")
