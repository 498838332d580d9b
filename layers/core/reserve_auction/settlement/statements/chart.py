"""Lays out a window's metering inside its delivery envelope, for a template to draw as SVG."""

from collections.abc import Sequence
from datetime import timedelta
from math import ceil, floor, log10
from typing import NamedTuple

from reserve_auction.settlement.rules.lines import Curve, Failure, Trace

WIDTH, HEIGHT = 720, 220
LEFT, RIGHT, TOP, BOTTOM = 48, 700, 22, 196
_TICKS = 6


class Mark(NamedTuple):
    place: float
    label: str


class Chart(NamedTuple):
    trace: Trace
    paths: dict[str, str]
    """SVG path data for each of the trace's curves."""
    times: list[Mark]
    levels: list[Mark]
    failures: list[Mark]


def chart_of(trace: Trace, failures: Sequence[Failure]) -> Chart:
    curves = {
        "most": trace.most,
        "least": trace.least,
        "instructed": trace.instructed,
        "delivered": trace.delivered,
    }
    ticks = _level_ticks([mw for curve in curves.values() for _, mw in curve if mw is not None])

    def x(second: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * second / trace.seconds, 1)

    def y(mw: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (mw - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    def path(curve: Curve) -> str:
        starts = [True, *(mw is None for _, mw in curve)]
        steps = zip(starts, curve, strict=False)
        return "".join(f"{'M' if new else 'L'}{x(at)} {y(mw)}" for new, (at, mw) in steps if mw is not None)

    start = trace.window.start
    seconds = range(0, trace.seconds + 1, trace.seconds // _TICKS)
    failed = [((each.at - start).total_seconds(), each.code) for each in failures]
    return Chart(
        trace,
        {name: path(curve) for name, curve in curves.items()},
        [Mark(x(at), f"{start + timedelta(seconds=at):%H:%M}") for at in seconds],
        [Mark(y(mw), f"{mw:g}") for mw in ticks],
        _apart([Mark(x(at), code) for at, code in sorted(failed) if 0 <= at <= trace.seconds]),
    )


def _level_ticks(levels: Sequence[float]) -> list[float]:
    low, high = min([0, *levels]), max([1, *levels])
    power = 10.0 ** floor(log10((high - low) / _TICKS))
    step = next(size * power for size in (1, 2, 5, 10) if size * power * _TICKS >= high - low)
    return [count * step for count in range(floor(low / step), ceil(high / step) + 1)]


def _apart(marks: Sequence[Mark]) -> list[Mark]:
    """Marks whose labels would run into each other share one."""
    kept: list[Mark] = []
    for mark in marks:
        if not kept or mark.place - kept[-1].place > 8 * len(kept[-1].label) + 8:
            kept.append(mark)
        elif mark.label not in kept[-1].label.split():
            kept[-1] = Mark(kept[-1].place, f"{kept[-1].label} {mark.label}")
    return kept
