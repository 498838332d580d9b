"""Statements, provisional assessments and invoices as printable pages that fetch nothing."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.holds import holds_in
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import Failure, Line, LineKind, Note, Trace, mwh
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements.provisional import ProvisionalAssessment
from reserve_auction.settlement.statements.totals import totals_of
from reserve_auction.web import charts
from reserve_auction.web.charts import Chart, Marker, Shape, Tick
from reserve_auction.web.rendering import render

_KIND_NAMES = {
    LineKind.AVAILABILITY: "Availability",
    LineKind.UTILISATION: "Utilisation",
    LineKind.INCREMENTAL_VOLUME_COST: "Incremental Volume Cost Amounts",
    LineKind.ADJUSTMENT: "Adjustments to earlier months",
    LineKind.INTEREST: "Interest",
}
_SERVICE_KINDS = (LineKind.AVAILABILITY, LineKind.UTILISATION)
_LEGEND = {"delivered": "Metered", "instructed": "Instructed", "envelope": "Envelope"}
_TIME_STEPS = 6
_LETTER_WIDTH = 8


def statement_page(statement: Statement) -> bytes:
    values = _shown(statement.lines, statement.traces, statement.doubts)
    return render(__package__, "statement.html", statement=statement, **values)


def provisional_page(day: ProvisionalAssessment) -> bytes:
    return render(__package__, "provisional.html", day=day, **_shown(day.lines, day.traces, day.doubts))


def _shown(lines: Sequence[Line], traces: Sequence[Trace], doubts: Sequence[Note]) -> dict[str, object]:
    """Returns what a statement and a provisional assessment both show."""
    service = [line for line in lines if line.kind in _SERVICE_KINDS]
    groups = group_by(service, lambda line: (line.unit, line.product, line.kind))
    windows = {
        (line.unit, line.product, line.window): line for line in service if line.kind is LineKind.AVAILABILITY
    }
    failures = {key: line.failures for key, line in windows.items()}
    return {
        "kinds": _KIND_NAMES,
        "mwh": mwh,
        "holds": holds_in(service),
        "doubts": doubts,
        "totals": totals_of(service),
        "services": [(*key, totals_of(own)) for key, own in sorted(groups.items())],
        "failed": [line for line in service if line.failures],
        "decided": [line for line in windows.values() if line.reference not in ("", "factor 1")],
        "others": [line for line in lines if line.kind not in _SERVICE_KINDS],
        "charts": [
            (trace, _delivery_chart(trace, failures.get((trace.unit, trace.product, trace.window), ())))
            for trace in traces
        ],
    }


def invoice_page(invoice: Invoice) -> bytes:
    return render(__package__, "invoice.html", kinds=_KIND_NAMES, invoice=invoice)


def _delivery_chart(trace: Trace, failures: Sequence[Failure]) -> Chart:
    """Plots a window's metering inside its delivery envelope, and marks each failure."""
    chart = Chart("Metered delivery against its envelope", "MW", 216, width=720, left=52, legend=_LEGEND)
    curves = [
        ("envelope", trace.most),
        ("envelope", trace.least),
        ("instructed", trace.instructed),
        ("delivered", trace.delivered),
    ]
    levels_mw = [mw for _, curve in curves for _, mw in curve if mw is not None]
    x = chart.x_scale(0, trace.seconds)
    y = chart.add_y_axis([1, *levels_mw], steps=5, min_step=0.1)
    start = trace.window.start
    for second in range(0, trace.seconds + 1, trace.seconds // _TIME_STEPS):
        chart.x_ticks.append(Tick(x(second), f"{start + timedelta(seconds=second):%H:%M}"))
    for css_class, curve in curves:
        points = (None if mw is None else (x(second), y(mw)) for second, mw in curve)
        chart.shapes.append(Shape(css_class, charts.line(points)))
    failed = sorted(((each.at - start).total_seconds(), each.code) for each in failures)
    chart.markers = _merge_overlapping(
        Marker("failure", x(second), code) for second, code in failed if 0 <= second <= trace.seconds
    )
    return chart


def _merge_overlapping(markers: Iterable[Marker]) -> list[Marker]:
    """Merges markers, given from left to right, whose labels would run into each other."""
    kept: list[Marker] = []
    for marker in markers:
        if not kept or marker.at - kept[-1].at > _LETTER_WIDTH * (len(kept[-1].label) + 1):
            kept.append(marker)
        elif marker.label not in kept[-1].label.split():
            kept[-1] = kept[-1]._replace(label=f"{kept[-1].label} {marker.label}")
    return kept
