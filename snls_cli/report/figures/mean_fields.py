"""The mean fields of an evolution study, and the variances of its functionals."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from snls_cli.analysis.distributions import MeanField
from snls_cli.analysis.entries import EvolutionEntry
from snls_cli.report.figures import evolution
from snls_cli.report.figures.drawing import (
    Sketch,
    annotated,
    colour,
    colour_bar,
    escaped,
    footnote,
    legend_label,
    panels,
    quantity_title,
)
from snls_cli.report.grouping import OF_MOMENTS, Group
from snls_cli.report.tables.evolution import varying
from snls_cli.report.tables.text import sample, spread

SHOWN_TIMES = 5
MOST_PANELS = 4


def _curve(axes: Any, x: Any, values: tuple[Any, Any, Any], index: int, label: str) -> Any:
    mean, low, high = values
    axes.fill_between(x, low, high, color=colour(index), alpha=0.25, linewidth=0)
    axes.grid(True)
    return axes.plot(x, mean, color=colour(index), label=legend_label(axes.figure, label))[0]


def _map(group: Group[EvolutionEntry], name: str, field: MeanField) -> Figure:
    """At T. In three dimensions it shows the middle plane across z."""
    values, where = field.band.mean[-1], f"t = {field.t[-1]:g}"
    if field.z is not None:
        middle = len(field.z) // 2
        values, where = values[..., middle], f"{where}, z = {field.z[middle]:.4g}"
    figure, [axes] = panels(f"{group.heading}: mean over {sample(group.entries)} at {where}")
    colour_bar(axes.pcolormesh(field.x, field.y, values.T, shading="nearest", rasterized=True), escaped(name, 36))
    axes.set(xlabel="$x$", ylabel="$y$")
    axes.grid(False)
    footnote(figure, group, OF_MOMENTS)
    return figure


def mean_field(group: Group[EvolutionEntry], name: str) -> Figure:
    """On a line, a curve for each of some times, or for each of several entries at T."""
    fields = [entry.evolution.fields[name] for entry in group.entries if entry.evolution and entry.evolution.fields]
    if fields[0].y is not None:
        return _map(group, name, fields[0])
    if len(fields) == 1:
        shown = [(fields[0], row, f"t = {fields[0].t[row]:.4g}") for row in spread(len(fields[0].t), SHOWN_TIMES)]
    else:
        shown = [
            (field, -1, f"{label}, t = {field.t[-1]:.4g}") for field, label in zip(fields, group.names, strict=True)
        ]
    figure, [axes] = panels(f"{group.heading}: mean over {sample(group.entries)}")
    curves = [
        _curve(axes, field.x, (field.band.mean[row], field.band.low[row], field.band.high[row]), index, label)
        for index, (field, row, label) in enumerate(shown)
    ]
    axes.set(xlabel="$x$", ylabel=escaped(name, 36))
    return annotated(figure, group, curves, OF_MOMENTS, "bands are 95% intervals" if group.first.paths > 1 else None)


def variances(group: Group[EvolutionEntry]) -> Figure:
    names = varying(group.entries)[:MOST_PANELS]
    figure, axes = panels(f"{group.heading}: variances over {sample(group.entries)}", len(names))
    curves = {}
    for panel, name in zip(axes, names, strict=True):
        for index, (entry, label) in enumerate(zip(group.entries, group.names, strict=True)):
            if entry.evolution and (mean := entry.evolution.means.get(name)):
                values = mean.variance, mean.variance_low, mean.variance_high
                curves[index] = _curve(panel, entry.evolution.t, values, index, label or "variance, with its 95% band")
        panel.set(xlabel="$t$", ylabel=f"variance of\n{quantity_title(name, 24)}")
    return annotated(figure, group, list(curves.values()), OF_MOMENTS)


def sketches(entry: EvolutionEntry, name: str) -> Iterator[Sketch]:
    yield from evolution.sketches(entry, name)
    alone = Group([entry])
    for field in (entry.evolution and entry.evolution.fields) or ():
        yield Sketch("fields", f"{name} {field}", partial(mean_field, alone, field))
    if entry.paths > 1:
        yield Sketch("variance", name, partial(variances, alone))
