"""The pages of a run folder. They need no network, and no script but for their filters."""

import re
from pathlib import Path
from typing import Any

import jinja2

from undercount.compendium import ledger, record
from undercount.compendium.site import catalogue, gallery, markup
from undercount.compendium.site.pages import read_pages
from undercount.data.kinds import DataKind
from undercount.files import replacing

VERDICTS = (ledger.AGREES, ledger.DIFFERS, ledger.NOT_COMPARABLE)
CALIBRATION = "calibration"


def build_site(out: Path) -> None:
    """Write a page for each executed notebook in `out`, and the three pages above them."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"inline": markup.inline, "commas": "{:,}".format}
    pages = read_pages(out)
    for page in pages:
        text = templates.get_template("notebook.html").render(page=page, root="../")
        _write(page.path / f"{page.name}.html", text)
    claims = [
        row | {"link": page.link_to(row["item"]), "type": _type(row["published"])}
        for page in pages
        for row in page.claims
    ]
    checked = catalogue.check(pages)
    shared = {
        "root": "",
        "studies": [page for page in pages if not page.is_lesson],
        "lessons": [page for page in pages if page.is_lesson],
        "calibration": next((page for page in pages if page.name == CALIBRATION), None),
        "claims": claims,
        "summary": _summary(claims),
        "findings": _summary([row for row in claims if row["type"] == "finding"]),
        "verdicts": VERDICTS,
        "kinds": list(DataKind),
        "checked": checked,
        "tally": catalogue.tally(checked),
        "on_stand_ins": sum(entry.only_on_stand_ins for entry in checked),
        "gallery": gallery.sections(pages),
    }
    for name in ("index.html", "ledger.html", "contents.html"):
        _write(out / name, templates.get_template(name).render(shared))


def _type(published: str) -> str:
    return "number" if re.fullmatch(r"[-−+]?[\d.,]+(e[-+]?\d+)?", published, re.I) else "finding"


def _summary(claims: list[dict[str, Any]]) -> dict[str, dict[str, int]]:
    """How many rows of each source have each verdict."""
    counts = {source: dict.fromkeys(VERDICTS, 0) for source in record.SOURCES.values()}
    for row in claims:
        counts[row["source"]][row["verdict"]] += 1
    return {source: count for source, count in counts.items() if any(count.values())}


def _write(path: Path, text: str) -> None:
    content = text.encode() + b"\n"
    if not path.exists() or path.read_bytes() != content:
        with replacing(path) as scratch:
            scratch.write_bytes(content)
