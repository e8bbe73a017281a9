"""Excel and OpenDocument workbooks."""

import datetime
import io
import re

from python_calamine import CalamineWorkbook

from undercount.data import limits
from undercount.data.archives import ZIP_SIGNATURE, read_member, zip_members
from undercount.data.grid import Cell, Grid
from undercount.data.names import find_name, listing
from undercount.data.numbers import is_number
from undercount.errors import InputError

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(members: list[str]) -> bool:
    return "content.xml" in members or any(name.startswith("xl/workbook.") for name in members)


def read_sheet(content: bytes, source: str, wanted: str | None) -> Grid:
    """The named sheet, or the only one that holds a table."""
    if content.startswith(ZIP_SIGNATURE):
        _check_extents(content, source)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if wanted is not None:
            names = [find_name(wanted, names, source, "sheet")]
        grids = {name: _grid(workbook, name, source) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise InputError(
            f"{source} cannot be read as a workbook: it is cut short, damaged or locked "
            f"({error}). Save it again, or as CSV."
        ) from error
    tables = [name for name, grid in grids.items() if _holds_numbers(grid)] or names[:1]
    if len(tables) != 1:
        raise InputError(f"{source} has the sheets {listing(tables, 40)}. Choose one with --sheet.")
    if len(grids) > 1:
        grids[tables[0]].notes.append(f"Read the sheet `{tables[0]}`; the others hold no table.")
    return grids[tables[0]]


def _check_extents(content: bytes, source: str) -> None:
    """One stray cell in a far corner would have the reader fill in the whole rectangle."""
    for member in zip_members(content, source):
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            rows, letters = 0, b""
            sheet = read_member(content, member, source)
            for cell in re.finditer(rb'<c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', sheet):
                rows = max(rows, int(cell[2]))
                letters = max(letters, cell[1].rjust(3, b"@"))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            limits.check_shape(source, rows, columns)


def _grid(workbook: CalamineWorkbook, name: str, source: str) -> Grid:
    sheet = workbook.get_sheet_by_name(name)
    limits.check_shape(source, sheet.total_height, sheet.total_width)
    grid = Grid(source, [], [])
    for line, values in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        row = [_cell(value) for value in values]
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
    return grid


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).strip()


def _holds_numbers(grid: Grid) -> bool:
    rows = [row for row in grid.rows[:100] if sum(map(bool, row)) > 1]
    return len(rows) > 1 and any(is_number(cell) for row in rows for cell in row)
