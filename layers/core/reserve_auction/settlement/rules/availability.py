"""A contract's availability payment (Schedule 3), and the operator's decisions that bear on it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.evidence import ResponseFactor, Unavailability, Waiver
from reserve_auction.settlement.rules.lines import Code, Failure, Line, LineKind, whole_pence
from reserve_auction.settlement.rules.response import mean_factor

_FACTOR_PLACES = 6


def availability_line(contract: Contract, service_day: date, failures: Sequence[Failure] = ()) -> Line:
    """Returns a contract's line. A failure forfeits a payment, but never reduces what the provider owes."""
    value = _settlement_value(contract)
    amount = min(value, 0) if failures else value
    return Line(
        contract.participant,
        contract.unit,
        contract.product,
        service_day,
        contract.window,
        LineKind.AVAILABILITY,
        amount_pence=amount,
        quantity_mw=contract.quantity_mw,
        price_pence=contract.price_pence,
        forfeited_pence=value - amount,
        failures=tuple(dict.fromkeys(failures)),
    )


def held_line(contract: Contract, service_day: date, held_for: str) -> Line:
    """Holds a payment. What the provider owes is not held, since no data could reduce it."""
    if (line := availability_line(contract, service_day)).amount_pence < 0:
        return line
    return replace(line, amount_pence=0, held_for=held_for, held_pence=line.amount_pence)


def terminated_line(contract: Contract, service_day: date, reason: str) -> Line:
    line = availability_line(contract, service_day)
    return replace(line, amount_pence=0, terminated=True, reference=f"terminated (19): {reason}")


def with_factors(line: Line, contract: Contract, factors: Sequence[ResponseFactor]) -> Line:
    """Scales a response payment by the operator's factors. What the provider owes is not scaled."""
    if line.failures or not factors:
        return line
    factor = mean_factor(contract, factors)
    shown = round(Decimal(factor.numerator) / factor.denominator, _FACTOR_PLACES).normalize()
    if line.amount_pence < 0:
        return replace(line, reference=f"factor {shown:f}, which does not reduce what is owed")
    return replace(line, amount_pence=_settlement_value(contract, factor), reference=f"factor {shown:f}")


def ruling_on(contract: Contract, rulings: Sequence[Unavailability]) -> Unavailability | None:
    """Returns the operator's latest finding on this contract, which may be that the unit was available."""
    for row in reversed(rulings):
        if row.product in (None, contract.product) and row.span.overlaps(contract.window):
            return row
    return None


def ruled_out(contract: Contract, ruling: Unavailability | None) -> Iterator[Failure]:
    if ruling and ruling.unavailable is not False:
        at, measured = max(ruling.start, contract.window.start), f"unavailable: {ruling.reason}"
        yield Failure(
            Code.AVAL, ruling.paragraph or "17.2", at, "the operator's finding", measured, "available"
        )


def incremental_volume_cost(line: Line, ruling: Unavailability | None) -> Iterator[Line]:
    """Yields the replacement charge (17.3, Schedule 1): the higher of A x B x 0.5 - C and zero."""
    if ruling and ruling.unavailable is not False and (price := ruling.replacement_price_pence) is not None:
        cost = whole_pence(Fraction(price * (line.quantity_mw or 0), 2) - line.forfeited_pence)
        yield Line(
            line.participant,
            line.unit,
            line.product,
            line.service_day,
            line.window,
            LineKind.INCREMENTAL_VOLUME_COST,
            amount_pence=-max(cost, 0),
            quantity_mw=line.quantity_mw,
            price_pence=price,
            reference=f"17.3: {ruling.reason}",
        )


def is_waived(line: Line, waivers: Sequence[Waiver]) -> bool:
    """Whether the last answer to a dispute that names this line upholds it (Schedule 5, paragraph 4)."""
    for row in reversed(waivers):
        is_own = row.participant == line.participant and row.product in (None, line.product)
        if is_own and row.span.overlaps(line.window):
            return row.upheld
    return False


def waived(line: Line, contract: Contract) -> Line:
    """Pays an availability line in full, and says what was set aside."""
    set_aside = " ".join(line.codes) or ("the hold" if line.held_for else line.reference)
    return replace(
        line,
        amount_pence=_settlement_value(contract),
        forfeited_pence=0,
        failures=(),
        held_for="",
        held_pence=0,
        reference=f"dispute upheld, setting aside {set_aside}" if set_aside else "",
    )


def _settlement_value(contract: Contract, factor: Fraction | int = 1) -> int:
    hours = Fraction(contract.window.half_hours, 2)
    return whole_pence(contract.quantity_mw * contract.price_pence * hours * factor)
