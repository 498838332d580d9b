"""The tables that only the operator sends, other than instructions and Elexon's data."""

from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal
from typing import TypeVar

from reserve_auction.formats.tabular.cells import CellError, parse_flag, parse_text
from reserve_auction.formats.tabular.layouts import Layout, Measure
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.row_builder import (
    DELIVERY,
    FROM_AND_TO,
    RowBuilder,
    in_mw,
    one_of,
    parse_day,
    parse_prose,
)
from reserve_auction.settlement.rules.evidence import (
    BaseRate,
    InvoiceParty,
    MeteringLeave,
    PowerAvailable,
    ResponseFactor,
    Unavailability,
    UnitDetails,
)
from reserve_auction.settlement.rules.terms import Terms

Item = TypeVar("Item")

_PARAMETERS = (
    "noticeMinutes",
    "rampMWPerMinute",
    "minimumActivationMinutes",
    "recoveryMinutes",
    "fullDeliveryMinutes",
)
UNITS = Layout(
    required=("auctionUnit", "registeredAuctionParticipant", "bmUnit"),
    optional=(*_PARAMETERS, "intermittent", "technologyType", "effectiveFrom"),
    numbers=_PARAMETERS,
    dates=("effectiveFrom",),
    measures=tuple(
        (name, Measure.MINUTES if name.endswith("Minutes") else Measure.MW_PER_MINUTE) for name in _PARAMETERS
    ),
)
POWER_AVAILABLE = Layout(
    required=("Unit ID", "Time From", "Time To", "Power Available"),
    numbers=("Power Available",),
    times=FROM_AND_TO,
    measures=in_mw("Power Available"),
    period=FROM_AND_TO,
)
UNAVAILABILITY = Layout(
    required=("auctionUnit", "deliveryStart", "deliveryEnd", "reason"),
    optional=("auctionProduct", "paragraph", "replacementPrice", "unavailable"),
    numbers=("replacementPrice",),
    times=DELIVERY,
    measures=(("replacementPrice", Measure.POUNDS_PER_MWH),),
    period=DELIVERY,
)
RESPONSE_FACTORS = Layout(
    required=("auctionUnit", "auctionProduct", "deliveryStart", "deliveryEnd", "factor"),
    numbers=("factor",),
    times=DELIVERY,
    period=DELIVERY,
)
METERING_LEAVE = Layout(required=("auctionUnit", "serviceDay"), dates=("serviceDay",))
VAT = Layout(required=("name", "vatRegistered"), optional=("vatNumber", "address", "isOperator"))
BASE_RATES = Layout(
    required=("effectiveFrom", "baseRatePercent"),
    numbers=("baseRatePercent",),
    dates=("effectiveFrom",),
    measures=(("baseRatePercent", Measure.PERCENT),),
    aliases=(("baseRate", "baseRatePercent"),),
)
_MIN_LIKELY_PERCENT = Decimal("0.1")
"""The lowest that Bank Rate has ever been."""


def read_units(sheet: RowBuilder, terms: Terms) -> list[tuple[int, UnitDetails]]:
    rows = sheet.build(
        UnitDetails,
        unit=sheet.text("auctionUnit"),
        participant=sheet.text("registeredAuctionParticipant"),
        bm_unit=sheet.optional("bmUnit", parse_text),
        notice_minutes=sheet.optional("noticeMinutes", sheet.not_negative),
        ramp_mw_per_minute=sheet.optional("rampMWPerMinute", sheet.not_negative),
        activation_minutes=sheet.optional("minimumActivationMinutes", sheet.not_negative),
        recovery_minutes=sheet.optional("recoveryMinutes", sheet.not_negative),
        full_delivery_minutes=sheet.optional("fullDeliveryMinutes", sheet.not_negative),
        intermittent=sheet.optional("intermittent", parse_flag),
        technology=sheet.optional("technologyType", parse_text),
        effective_from=sheet.optional("effectiveFrom", parse_day),
    )
    stuck = (row for row, unit in rows if unit.ramp_mw_per_minute == 0 and not unit.bm_unit)
    sheet.check(
        [
            *(sheet.fault(row, "rampMWPerMinute", "a rate above 0") for row in stuck),
            *_conflicts(sheet, rows, "auctionUnit", lambda unit: (unit.unit, unit.effective_from)),
        ]
    )
    return rows


def read_power_available(sheet: RowBuilder, terms: Terms) -> list[tuple[int, PowerAvailable]]:
    levels = sheet.required("Power Available", sheet.mw)
    rows = sheet.build(
        PowerAvailable,
        unit=sheet.text("Unit ID"),
        start=sheet.instants("Time From"),
        end=sheet.instants("Time To"),
        from_mw=levels,
        to_mw=levels,
    )
    sheet.check_spans(rows, "Time To")
    return rows


def read_unavailability(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Unavailability]]:
    rows = sheet.build(
        Unavailability,
        unit=sheet.text("auctionUnit"),
        product=sheet.optional("auctionProduct", one_of(terms.products)),
        start=sheet.instants("deliveryStart"),
        end=sheet.instants("deliveryEnd"),
        unavailable=sheet.optional("unavailable", parse_flag),
        reason=sheet.required("reason", parse_prose),
        paragraph=sheet.optional("paragraph", parse_text),
        replacement_price_pence=sheet.optional("replacementPrice", sheet.pence),
    )
    sheet.check_spans(rows, "deliveryEnd")
    return rows


def read_response_factors(sheet: RowBuilder, terms: Terms) -> list[tuple[int, ResponseFactor]]:
    rows = sheet.build(
        ResponseFactor,
        unit=sheet.text("auctionUnit"),
        product=sheet.required("auctionProduct", one_of(terms.response_products)),
        start=sheet.instants("deliveryStart"),
        end=sheet.instants("deliveryEnd"),
        factor=sheet.required("factor", lambda text: _factor(sheet, text)),
    )
    sheet.check_spans(rows, "deliveryEnd")
    sheet.check(_overlapping_factors(sheet, rows))
    return rows


def _overlapping_factors(sheet: RowBuilder, rows: list[tuple[int, ResponseFactor]]) -> Iterator[Fault]:
    """Yields a fault for each row that shares time with another of its unit and product, unless a repeat."""
    for own in group_by(rows, lambda pair: (pair[1].unit, pair[1].product)).values():
        (last_row, last), *rest = sorted(own, key=lambda pair: pair[1].span)
        for row, each in rest:
            if each.start < last.end and each != last:
                expected = f"one factor for each time, but this one overlaps that of row {last_row}"
                yield sheet.fault(row, "deliveryStart", expected)
            if each.end > last.end:
                last_row, last = row, each


def read_metering_leave(sheet: RowBuilder, terms: Terms) -> list[tuple[int, MeteringLeave]]:
    days = sheet.required("serviceDay", lambda text: terms.span_of(parse_day(text)))
    return sheet.build(
        MeteringLeave,
        unit=sheet.text("auctionUnit"),
        start=[day and day.start for day in days],
        end=[day and day.end for day in days],
    )


def read_vat(sheet: RowBuilder, terms: Terms) -> list[tuple[int, InvoiceParty]]:
    rows = sheet.build(
        InvoiceParty,
        name=sheet.text("name"),
        vat_registered=sheet.required("vatRegistered", parse_flag),
        vat_number=sheet.optional("vatNumber", parse_text),
        address=sheet.optional("address", parse_prose),
        is_operator=sheet.optional("isOperator", parse_flag),
    )
    sheet.check(_conflicts(sheet, rows, "name", lambda party: party.name))
    return rows


def read_base_rates(sheet: RowBuilder, terms: Terms) -> list[tuple[int, BaseRate]]:
    rows = sheet.build(
        BaseRate,
        effective_from=sheet.required("effectiveFrom", parse_day),
        percent=sheet.required("baseRatePercent", lambda text: _percent(sheet, text)),
    )
    sheet.check(_conflicts(sheet, rows, "effectiveFrom", lambda rate: rate.effective_from))
    texts = sheet.table.columns["baseRatePercent"]
    bare = [(row, rate.percent) for (row, rate), text in zip(rows, texts, strict=True) if "%" not in text]
    if low := [(row, percent) for row, percent in bare if 0 < percent < _MIN_LIKELY_PERCENT]:
        row, percent = low[0]
        cause = (
            f"{percent} is read as {percent}%, but looks like a fraction that means {_plain(percent * 100)}%"
            f" ({counted(len(low), 'row')}). Write the rate with its % sign"
        )
        warn_of(sheet.table, cause, row, "baseRatePercent")
    return rows


def _percent(sheet: RowBuilder, text: str) -> Decimal:
    expected = "a percentage from 0 to 100"
    if not 0 <= (percent := sheet.number(text.removesuffix("%"), expected)) <= 100:
        raise CellError(expected)
    return _plain(percent)


def _factor(sheet: RowBuilder, text: str) -> Decimal:
    expected = "a factor from 0 to 1, or from 0% to 100%"
    factor = sheet.number(text.removesuffix("%"), expected) / (100 if text.endswith("%") else 1)
    if not 0 <= factor <= 1:
        raise CellError(expected)
    return _plain(factor)


def _plain(number: Decimal) -> Decimal:
    """Returns the number with no exponent, and no trailing zeros."""
    return Decimal(f"{number.normalize():f}")


def _conflicts(
    sheet: RowBuilder, rows: list[tuple[int, Item]], column: str, key: Callable[[Item], Hashable]
) -> Iterator[Fault]:
    firsts: dict[Hashable, tuple[int, Item]] = {}
    for row, item in rows:
        first_row, first = firsts.setdefault(key(item), (row, item))
        if first != item:
            yield sheet.fault(row, column, f"each only once, but row {first_row} says otherwise of this one")
