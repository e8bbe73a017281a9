"""A study's saved table as LaTeX, Markdown or CSV."""

import io
import math
import re
import textwrap
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from undercount.errors import InputError
from undercount.io.spreadsheet import write_csv

_NUMBER = r"-?\d[\d,]*(\.\d+)?(e[-+]?\d+)?"
_ROWS_A_PAGE = 42
# The most letters that a line of 17 cm holds, in each size of type.
_SIZES = {
    100: r"\footnotesize\setlength{\tabcolsep}{3pt}",
    115: r"\scriptsize\setlength{\tabcolsep}{2pt}",
    math.inf: r"\fontsize{6}{7.5}\selectfont\setlength{\tabcolsep}{2pt}",
}
# A column with more letters than this is set as paragraphs.
_PROSE = 60
_SYMBOLS = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "−": "$-$", "²": "$^2$"},
    **{"×": r"$\times$", "÷": r"$\div$", "±": r"$\pm$", "≥": r"$\geq$", "≤": r"$\leq$"},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}


@dataclass(frozen=True)
class SavedTable:
    """The cells as the text that was saved, so that a printed 0.10 keeps its last zero."""

    cells: pd.DataFrame
    output: Mapping[str, Any]

    @property
    def remarks(self) -> str:
        return f"{self.output['stamp']} {self.output['caution']}".strip()

    def values(self) -> pd.DataFrame:
        return pd.read_csv(io.StringIO(self.cells.to_csv(index=False)))

    def shown(self) -> pd.DataFrame:
        """Rounded as on the study's page, and without the last column, which is the stamp."""
        shown, digits = self.cells.iloc[:, :-1].copy(), self.output.get("digits", 3)
        # Format 1 did not say which columns to round. Those with long decimals are ours.
        long = (at for at, name in enumerate(shown) if shown[name].str.contains(r"\.\d{4}").any())
        for at in self.output.get("decimal_columns") or long:
            column = shown.iloc[:, at]
            numbers = pd.to_numeric(column, errors="coerce")
            rounded = numbers.map(f"{{:z,.{digits}f}}".format)
            shown.iloc[:, at] = rounded.where(numbers.notna(), column)
        return shown


def read(path: Path, output: Mapping[str, Any]) -> SavedTable:
    try:
        return SavedTable(pd.read_csv(path, dtype=str, keep_default_na=False), output)
    except ValueError as error:
        raise InputError(f"{path}: cannot be read as a table; run its study again") from error


def _is_numeric(column: pd.Series) -> bool:
    return bool((column.str.fullmatch(_NUMBER) | (column == "")).all())


def latex(table: SavedTable) -> str:
    shown = table.shown()
    sides = ["r" if _is_numeric(shown[name]) else "l" for name in shown]
    widths = {name: max(map(len, [*name.split(), *shown[name], " "])) for name in shown}
    layout = "".join(
        f"p{{{_PROSE // 2}em}}" if width > _PROSE else side
        for side, width in zip(sides, widths.values(), strict=True)
    )
    heads = [r"\\{}".join(map(_escaped, textwrap.wrap(*pair))) for pair in widths.items()]
    stacked = (
        rf"\shortstack[{side}]{{\strut {head}\strut}}" if r"\\" in head else head
        for head, side in zip(heads, sides, strict=True)
    )
    top = [r"\toprule", " & ".join(stacked) + r" \\", r"\midrule"]
    rows = [" & ".join(map(_escaped, row)) + r" \\" for row in shown.itertuples(index=False)]
    caption = rf"\caption{{{_escaped(table.output['caption'])} {_escaped(table.remarks)}}}"
    letters = sum(min(width, _PROSE) + 1 for width in widths.values())
    small = next(size for most, size in _SIZES.items() if letters <= most)
    if len(rows) > _ROWS_A_PAGE:
        start = [r"% Needs \usepackage{booktabs,longtable}", "{" + small]
        start += [rf"\begin{{longtable}}{{{layout}}}", caption + r" \\", *top, r"\endfirsthead"]
        start += [*top, r"\endhead"]
        end = [r"\end{longtable}}"]
    else:
        start = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering", caption, small]
        start += [rf"\begin{{tabular}}{{{layout}}}", *top]
        end = [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*start, *rows, r"\bottomrule", *end]) + "\n"


def _escaped(text: str) -> str:
    """Text that pdfLaTeX sets as it reads, Greek letters and minus signs included."""

    def spelled(character: str) -> str:
        greek = re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(character, ""))
        if greek:
            return "$\\" + greek[1].lower().replace("lamda", "lambda") + "$"
        return _SYMBOLS.get(character, character)

    signed = re.sub(r"(?<![\w%])-(?=\d)", "−", " ".join(text.split()))
    return "".join(map(spelled, signed))


def markdown(table: SavedTable) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]$&~])", r"\\\1", " ".join(text.split()))

    shown = table.shown()
    rules = ["---:" if _is_numeric(shown[name]) else ":---" for name in shown]
    rows = [map(plain, shown), rules, *(map(plain, row) for row in shown.itertuples(index=False))]
    caption = f"**{table.output['label']}.** {plain(table.output['caption'])}"
    lines = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([caption, "", *lines, "", plain(table.remarks)]) + "\n"


def comma_separated(table: SavedTable) -> str:
    numeric = [name for name in table.cells if table.cells[name].str.contains(r"^-[\d.]+e").any()]
    text = io.StringIO()
    # A spreadsheet's guard would take -1e-05 for a formula, if it were left as text.
    write_csv(table.cells.assign(**{name: table.values()[name] for name in numeric}), text)
    return text.getvalue()


WRITERS = {".tex": latex, ".md": markdown, ".csv": comma_separated}
