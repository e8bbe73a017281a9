"""Fill in the report's template. All text is escaped, and the page needs no network."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from undercount.inference import diagnostics
from undercount.report.account import VEHTARI_2021
from undercount.report.blocks import Row, Table


def render(**context: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    return environment.get_template("report.html.jinja").render(
        checks=_checks(context["fit"].diagnostics),
        citations=[*context["account"].citations, VEHTARI_2021],
        **context,
    )


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _checks(found: diagnostics.Diagnostics) -> Table:
    def row(question: str, value: str, rule: str, passed: bool) -> Row:
        return Row(question, [value, rule, "Yes" if passed else "No"])

    most, least = diagnostics.MOST_R_HAT, diagnostics.LEAST_ESS
    ess = min(found.ess_bulk, found.ess_tail)
    rows = [
        row(
            "Independent runs agree (R-hat)", f"{found.r_hat:.3f}", f"≤ {most}", found.r_hat <= most
        ),
        row("There are enough draws (ESS)", f"{ess:,.0f}", f"≥ {least}", ess >= least),
        row(
            "No step went astray (divergences)", f"{found.divergences}", "0", not found.divergences
        ),
    ]
    return Table(["Check", "Found", "Needed", "Passed"], rows)
