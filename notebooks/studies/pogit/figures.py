"""Figures 1 and 5 to 10 of Stoner, Economou and Silva (2019), and two of our own."""

import numpy as np
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from undercount.compendium import drawing
from undercount.plots import theme
from undercount.plots.maps import choropleths

UNITS = {
    "Unemployment": "Unemployment (%)",
    "Density": "Density (people per room)",
    "Urbanisation": "Urbanisation (%)",
    "Indigenous": "Indigenous population (%)",
}
THOUSANDS = StrMethodFormatter("{x:,.0f}")


@drawing
def brazil(outlines, values, label, log=False, centre=None):
    """Figures 1 and 8."""
    _, axes = theme.panels(size=(5.2, 4.2))
    return choropleths(outlines, {"": values}, label, axes=axes, log=log, centre=centre)


@drawing
def corrected_maps(outlines, incidence, missed):
    figure, axes = theme.panels(1, 2, size=(3.35, 3.85))
    bar = {"location": "bottom", "shrink": 0.8, "pad": 0.02}
    title, label = "Tuberculosis, corrected", "True cases per 100,000 a year"
    choropleths(outlines, {title: incidence}, label, axes=axes[:1], log=True, bar=bar)
    scale = {"limits": tuple(missed.quantile([0.01, 0.99])), "bar": bar}
    label = "Share of the true cases (%)"
    choropleths(outlines, {"Cases never recorded": missed}, label, axes=axes[1:], **scale)
    theme.letter(axes)
    return figure


@drawing
def intervals(recorded, below, above):
    """Figure 5."""
    figure, (axis,) = theme.panels(size=(5.5, 3.2))
    axis.scatter(recorded, above, s=6, lw=0, marker="^", color=theme.GREEN, label="Upper limit")
    axis.scatter(recorded, below, s=6, lw=0, marker="v", color=theme.BLUE, label="Lower limit")
    axis.axhline(0, color=theme.BLACK, lw=0.8)
    axis.set_xscale("symlog", linthresh=1, linscale=0.25)
    axis.set(xlabel="Recorded cases", ylabel="95% limit less recorded cases", xlim=(-0.4, None))
    axis.xaxis.set_major_formatter(THOUSANDS)
    axis.legend(markerscale=2.5)
    return figure


@drawing
def predictive_checks(rows):
    """Figure 6. Each titled row has, for each statistic, a histogram and the recorded value."""
    figure, axes = theme.panels(2, 3, size=(2.23, 1.9))
    figure.get_layout_engine().set(wspace=0.1)
    for row, (name, histograms), colour in zip(
        axes.reshape(2, 3), rows.items(), (theme.GREY, theme.SKY), strict=True
    ):
        for axis, (label, (counts, edges, recorded)) in zip(row, histograms.items(), strict=True):
            axis.stairs(counts, edges, fill=True, color=colour)
            if np.isfinite(recorded):
                line = axis.axvline(recorded, color=theme.BLACK, ls="--")
            axis.set(xlabel=label, yticks=[])
            axis.locator_params(axis="x", nbins=3 if edges[-1] > 1000 else 5)
            axis.xaxis.set_major_formatter("{x:,g}")
        row[0].set_ylabel(name)
    figure.legend([line], ["The value of the recorded counts"], loc="outside upper center")
    return figure


@drawing
def covariate_effects(effects):
    """Figure 7."""
    figure, axes = theme.panels(2, 2, size=(3.0, 2.2), sharey=True)
    for axis, (name, effect) in zip(axes, effects.items(), strict=True):
        theme.draw_band(axis, effect["x"], effect["band"])
        floor = axis.get_xaxis_transform()
        axis.vlines(effect["ticks"], 0, 0.035, color=theme.GREY, lw=0.4, transform=floor)
        axis.set_xlabel(UNITS[name])
    figure.supylabel("Effect on log incidence")
    return figure


@drawing
def timeliness_effect(timeliness, band):
    """Figure 9."""
    figure, (axis,) = theme.panels(size=(4.4, 2.9))
    theme.draw_band(axis, timeliness, band)
    axis.set(xlabel="Cases treated within a day (%)", ylabel="Reporting probability", ylim=(0, 1))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


@drawing
def totals(table):
    """Figure 10."""
    figure, (axis,) = theme.panels(size=(5.2, 3.0))
    named = table.rename(
        columns=lambda name: name if name == "Recorded" else f"True, {name.lower()}"
    )
    colours = ("white", theme.SKY, theme.BLUE, theme.BLACK)
    named.plot.bar(ax=axis, color=colours, edgecolor=theme.BLACK, lw=0.5, rot=0, width=0.8)
    axis.set(ylabel="Cases in the year", xlabel="")
    axis.yaxis.set_major_formatter(THOUSANDS)
    axis.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), handlelength=1.2)
    return figure


@drawing
def sensitivity(table):
    figure, (axis,) = theme.panels(size=(6.0, 1.1 + 0.32 * len(table)))
    spread = [table["Median"] - table["5%"], table["95%"] - table["Median"]]
    axis.errorbar(table["Median"], table.index, xerr=spread, fmt="o")
    recorded = table["Recorded"].iloc[0]
    axis.axvline(recorded, color=theme.GREY, ls="--")
    above = {"transform": axis.get_xaxis_transform(), "ha": "center", "va": "bottom"}
    axis.text(recorded, 1.01, "Recorded", **above)
    axis.set(xlabel="True cases in three years: median, 5% and 95%")
    axis.xaxis.set_major_formatter(THOUSANDS)
    axis.locator_params(axis="x", nbins=4)
    axis.set_ylim(len(table) - 0.5, -0.5)
    return figure
