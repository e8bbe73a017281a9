"""The one visual style, and how a figure is stamped and saved."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under the common colour blindnesses.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, BLACK = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#222222",
)  # fmt: skip
GREY = "#8C8C8C"
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"


def use_theme() -> None:
    sns.set_theme("notebook", "ticks", list(PALETTE), "DejaVu Sans", font_scale=0.85)
    mpl.rcParams.update(
        {
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.linewidth": 0.8,
            "figure.constrained_layout.use": True,
            "figure.figsize": (6.5, 4),
            "image.cmap": SEQUENTIAL,
            "legend.frameon": False,
            "pdf.fonttype": 42,
        }
    )


def panels(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (3.4, 2.9), **options: Any
) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes, each of `size` inches."""
    figsize = (size[0] * columns, size[1] * rows)
    figure, axes = plt.subplots(rows, columns, figsize=figsize, layout="constrained", **options)
    return figure, np.ravel(axes)


def band(axis: Any, x: Any, draws: Any, *, colour: str = BLUE, label: str | None = None) -> None:
    """The mean of (draw, x) values as a line, in their central 95% band."""
    axis.fill_between(
        x, *np.quantile(draws, [0.025, 0.975], axis=0), color=colour, alpha=0.25, lw=0
    )
    axis.plot(x, np.mean(draws, axis=0), color=colour, label=label)


def save(figure: Figure, path: Path, *, stamp: str, caution: str = "") -> None:
    """Write a PNG, and a PDF beside it, with the stamp and any caution underneath."""
    text = "\n".join(filter(None, [stamp, caution]))
    colour = RED if caution or "stand-in" in stamp else "#555555"
    figure.text(0.005, -0.005, text, ha="left", va="top", fontsize=7.5, color=colour)
    # Laid out once, for both files.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine("none")
    options: dict[str, Any] = {"dpi": 120, "bbox_inches": figure.get_tightbbox().padded(0.1)}
    figure.savefig(path, **options)
    figure.savefig(path.with_suffix(".pdf"), **options, metadata={"CreationDate": None})
