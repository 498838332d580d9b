"""A non-BM unit's availability declarations (paragraphs 6 and 7)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from reserve_auction.market.calendar import HALF_HOUR, portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.evidence import Declaration
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Horizon
from reserve_auction.settlement.rules.lines import Code, DeclaredPrice, Failure, shown
from reserve_auction.settlement.rules.terms import Terms


class Declarations:
    """A unit's declarations, by product and start of window, split into those in time and those late."""

    def __init__(self, rows: Iterable[Declaration], horizon: Horizon, terms: Terms) -> None:
        self._terms = terms
        self._in_time: dict[tuple[str, datetime], list[Declaration]] = defaultdict(list)
        self._late: dict[tuple[str, datetime], list[Declaration]] = defaultdict(list)
        for row in rows:
            part = horizon.seconds(row.start, row.end)
            for second in range(part.start - part.start % PERIOD_SECONDS, part.stop, PERIOD_SECONDS):
                start = horizon.instant(second)
                late = row.received is not None and row.received > terms.gate_closure(start)
                (self._late if late else self._in_time)[row.product, start].append(row)

    def in_force(self, product: str, start: datetime) -> list[Declaration | None]:
        """Returns, for each part of the window, the last declaration made by gate closure (6.3, 7.7)."""
        gate = self._terms.gate_closure(start)
        rows = sorted(self._in_time.get((product, start), ()), key=lambda row: row.received or gate)
        edges = {edge for row in rows for edge in row.span if start < edge < start + HALF_HOUR}
        return [
            next((row for row in reversed(rows) if row.start <= edge < row.end), None)
            for edge in sorted({start, *edges})
        ]

    def price_pence(self, product: str, start: datetime) -> int | None:
        """Returns the window's utilisation price. One that comes with 0 MW is no price (6.3(c), 7.5(c))."""
        return next((row.price_pence for row in self.in_force(product, start) if row and row.mw), None)

    def prices(self, start: datetime, end: datetime) -> Iterator[DeclaredPrice]:
        for product, window in sorted(self._in_time):
            if start <= window < end and (price := self.price_pence(product, window)) is not None:
                yield DeclaredPrice(product, window, price)

    def failures(self, contract: Contract) -> Iterator[Failure]:
        """Checks a contract's declaration (6.3 to 6.5, 6.8). After gate closure a unit can only withdraw."""
        start, end = contract.window
        limit = f"exactly {contract.quantity_mw} MW by {portal_time(self._terms.gate_closure(start))}"
        rows = self.in_force(contract.product, start)
        late = self._late.get((contract.product, start), [])
        if None in rows:
            measured = _received(late[0]) if late else "none for the whole window"
            yield Failure(Code.ADEC, "6.3, 6.8", start, "declaration", measured, limit)
        elif wrong := next((row for row in rows if row and row.mw != contract.quantity_mw), None):
            at = max(start, wrong.start)
            yield Failure(Code.ADEC, "6.4", at, "declaration", shown(wrong.mw, "MW"), limit)
        elif cut := next(
            (row for row in self._withdrawals(late, end) if row.mw < contract.quantity_mw), None
        ):
            yield Failure(Code.ADEC, "6.5, 6.8", max(start, cut.start), "withdrawal", _received(cut), limit)

    def crossover_failures(self, contract: Contract, until: datetime) -> Iterator[Failure]:
        """Fails a declaration of 0 MW for the next window. To declare nothing is allowed (6.5, 6.9)."""
        start = contract.window.end
        late = self._withdrawals(self._late.get((contract.product, start), []), until)
        for row in (*self.in_force(contract.product, start), *late):
            if row and not row.mw and row.start < until:
                at = max(start, row.start)
                yield Failure(
                    Code.COVR, "6.9", at, "next window's declaration", "0 MW", "none, or above 0 MW"
                )
                return

    def _withdrawals(self, rows: Iterable[Declaration], end: datetime) -> Iterator[Declaration]:
        """Keeps those late rows that came soon enough after `end` to count as withdrawals (6.5)."""
        last = end + timedelta(minutes=self._terms.withdrawal_minutes)
        return (row for row in rows if row.received and row.received <= last)


def _received(row: Declaration) -> str:
    return shown(row.mw, "MW") + (f" received at {portal_time(row.received)}" if row.received else "")
