"""Draws welfare against time, a panel for each book."""

import math

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

COLUMNS = 3


def draw(engines, baselines, path):
    columns, rows = min(len(engines), COLUMNS), math.ceil(len(engines) / COLUMNS)
    figure = Figure(figsize=(max(3.8 * columns, 6), 2.9 * rows + 0.8), layout="constrained")
    for place, (name, engine) in enumerate(engines.items(), 1):
        axes = figure.add_subplot(rows, columns, place, title=name, xscale="log", yscale="log")
        relaxed = max(bound for _, _, bound in engine["trace"] if math.isfinite(bound))
        _line(axes, engine, 1, relaxed, label="Engine", color="#0b62a4")
        _line(axes, engine, 2, relaxed, label="Engine's proven bound", color="#0b62a4", linestyle=":")
        if baselines[name]:
            _line(axes, baselines[name], 1, relaxed, label="Whole MILP", color="#c2410c", linestyle="--")
        axes.set_ylim(max(relaxed / 100, 100), 10)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
            axis.set_minor_formatter(NullFormatter())
        axes.set_xlabel("Seconds of search")
        axes.grid(color="#dddddd")
    figure.supylabel("Welfare, £ short of the relaxation", fontsize="medium")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)


def _line(axes, run, place, relaxed, **style):
    if points := [(point[0], max(relaxed - point[place], 1)) for point in run["trace"]]:
        axes.step(*zip(*points, (run["search_s"], points[-1][1]), strict=True), where="post", **style)
