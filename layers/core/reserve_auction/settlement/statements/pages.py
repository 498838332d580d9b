"""Statements and invoices as printable pages. Each is one file that fetches nothing."""

from datetime import date
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pounds, pounds
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import LineKind, mwh
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements import chart
from reserve_auction.settlement.statements.totals import totals_of

_KIND_NAMES = {
    LineKind.AVAILABILITY: "Availability",
    LineKind.UTILISATION: "Utilisation",
    LineKind.INCREMENTAL_VOLUME_COST: "Incremental Volume Cost Amounts",
    LineKind.ADJUSTMENT: "Adjustments to earlier months",
    LineKind.INTEREST: "Interest",
}


def statement_page(statement: Statement) -> bytes:
    service = [line for line in statement.lines if line.kind in (LineKind.AVAILABILITY, LineKind.UTILISATION)]
    groups = group_by(service, lambda line: (line.unit, line.product, line.kind))
    failures = {
        (line.unit, line.product, line.window): line.failures
        for line in service
        if line.kind is LineKind.AVAILABILITY
    }
    return _render(
        "statement.html",
        statement=statement,
        totals=totals_of(service),
        services=[(*key, totals_of(lines)) for key, lines in sorted(groups.items())],
        failed=[line for line in service if line.failures],
        others=[
            line for line in statement.lines if line.kind not in (LineKind.AVAILABILITY, LineKind.UTILISATION)
        ],
        charts=[
            chart.chart_of(each, failures.get((each.unit, each.product, each.window), ()))
            for each in statement.traces
        ],
    )


def invoice_page(invoice: Invoice) -> bytes:
    return _render("invoice.html", invoice=invoice)


def _render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(kinds=_KIND_NAMES, frame=chart, **values).encode()


@cache
def _environment() -> Environment:
    loader = PackageLoader("reserve_auction.settlement.statements")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"pounds": lambda pence: format_pounds(pounds(pence)), "mwh": mwh, "day": _day}
    return environment


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
