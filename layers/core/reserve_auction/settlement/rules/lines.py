"""What an assessment finds: lines of money, the failures behind them, and matters for review."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from reserve_auction.market.calendar import Window

JOULES_PER_MWH = 3_600_000_000
UNKNOWN = "none submitted"
"""What a `Failure` has measured where there is no data."""


class Code(StrEnum):
    """NESO's failure codes."""

    AVAL = "AVAL"
    ADEC = "ADEC"
    RESP = "RESP"
    CRSP = "CRSP"
    CDEL = "CDEL"
    COVR = "COVR"
    MNZT = "MNZT"
    MZT = "MZT"
    VOL = "VOL"
    SRMP = "SRMP"
    DRMP = "DRMP"
    DATA = "DATA"
    CEAS = "CEAS"
    SPLT = "SPLT"


class LineKind(StrEnum):
    AVAILABILITY = "availability"
    UTILISATION = "utilisation"
    INCREMENTAL_VOLUME_COST = "incremental_volume_cost"
    ADJUSTMENT = "adjustment"
    INTEREST = "interest"


@dataclass(frozen=True, slots=True)
class Failure:
    code: Code
    paragraph: str
    at: datetime
    """The first second at which it is seen."""
    subject: str
    measured: str
    limit: str


@dataclass(frozen=True, slots=True)
class Line:
    participant: str
    unit: str
    product: str
    service_day: date
    window: Window
    kind: LineKind
    amount_pence: int
    """Before VAT, and positive to the provider."""
    quantity_mw: int | None = None
    price_pence: int | None = None
    instructed_seconds: int = 0
    instructed_joules: int = 0
    delivered_joules: int = 0
    """A magnitude, capped each second at what was instructed."""
    sign: int = 1
    """-1 for a negative product."""
    forfeited_pence: int = 0
    failures: tuple[Failure, ...] = ()
    reference: str = ""
    """The instruction's id, or how the amount came about."""
    adjusts: LineKind | None = None
    held_for: str = ""
    """What the operator has yet to supply. Until it does, the line is neither paid nor forfeited."""
    held_pence: int = 0
    """What a held line is worth if nothing fails."""
    terminated: bool = False

    @property
    def codes(self) -> list[Code]:
        return sorted({failure.code for failure in self.failures})


Curve = tuple[tuple[int, float | None], ...]
"""Seconds from the start of a window, and MW. None is a break."""


@dataclass(frozen=True, slots=True)
class Trace:
    """A window's delivery and its envelope, as MW from the baseline in the product's direction."""

    unit: str
    product: str
    window: Window
    seconds: int
    delivered: Curve
    instructed: Curve
    least: Curve
    most: Curve


@dataclass(frozen=True, slots=True)
class Note:
    """A matter for the operator's judgement. It moves no money."""

    topic: str
    participant: str
    unit: str
    text: str
    at: datetime | None = None


@dataclass(frozen=True, slots=True)
class DeclaredPrice:
    product: str
    start: datetime
    price_pence: int


@dataclass(frozen=True, slots=True)
class Assessment:
    """The lines, traces, declared prices and notes of one unit on one service day."""

    unit: str
    participant: str
    service_day: date
    technology: str = ""
    lines: tuple[Line, ...] = ()
    traces: tuple[Trace, ...] = ()
    prices: tuple[DeclaredPrice, ...] = ()
    notes: tuple[Note, ...] = ()


def whole_pence(pence: Fraction) -> int:
    """Rounds to a whole number, with halves away from zero."""
    size = (2 * abs(pence.numerator) + pence.denominator) // (2 * pence.denominator)
    return -size if pence < 0 else size


def mwh(energy_joules: int, places: int = 3) -> Decimal:
    return Decimal(whole_pence(Fraction(energy_joules * 10**places, JOULES_PER_MWH))).scaleb(-places)


def shown(value: float, unit: str) -> str:
    """Formats a measured value or a limit, for a `Failure`."""
    if math.isnan(value):
        return UNKNOWN
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".") + f" {unit}"
