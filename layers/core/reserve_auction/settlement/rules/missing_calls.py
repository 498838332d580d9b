"""Tells from the meter that a unit was called, where the operator has supplied no such call."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.evidence import BmSegment, Instruction, OtherService
from reserve_auction.settlement.rules.horizon import Levels, joules, stretches
from reserve_auction.settlement.rules.lines import JOULES_PER_MWH, Line, LineKind, whole_pence
from reserve_auction.settlement.rules.non_bm_day import NonBmDay
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay

_MIN_CALL_SECONDS = 45
"""A call lasts at least a minute (8.9), of which some is spent on its ramps."""
_MIN_CALL_MW = 0.95
_MIN_TIMES_USUAL = 10
"""How many times its usual distance from the baseline a unit must move, for that to be a call."""
_STRIDE = 7
"""Every so many seconds are enough to find that usual distance."""


class MissingCalls:
    def __init__(self, day: UnitDay) -> None:
        self._day = day
        acceptances = (row for row in day.evidence.of(BmSegment) if row.dataset == "BOALF")
        calls = acceptances if day.details.bm_unit else day.evidence.of(Instruction)
        self._calls = [row.span for row in calls]
        self._unexplained: dict[str, Levels | None] = {}

    def during(self, contract: Contract, reserve: Reserve) -> str:
        """Names what is missing if the unit seems to answer a call in this window, or else returns ""."""
        if not self._joules(contract, reserve):
            return ""
        calls = "Elexon's acceptances (BOALF)" if self._day.details.bm_unit else "the instructions"
        return f"{calls}: the meter shows a call that is not among them"

    def held_energy(self, line: Line, contract: Contract, reserve: Reserve) -> list[Line]:
        """Returns a held line for the energy of a non-BM unit's missing call, at its declared price."""
        if not (isinstance(self._day, NonBmDay) and (held_for := self.during(contract, reserve))):
            return []
        sign = reserve.sign(contract.product)
        price = self._day.declarations.price_pence(contract.product, contract.window.start)
        value = whole_pence(Fraction(sign * self._joules(contract, reserve) * (price or 0), JOULES_PER_MWH))
        bare = Line(
            line.participant, line.unit, line.product, line.service_day, line.window, LineKind.UTILISATION, 0
        )
        return [replace(bare, price_pence=price, sign=sign, held_for=held_for, held_pence=value)]

    def _joules(self, contract: Contract, reserve: Reserve) -> int:
        if contract.product not in self._unexplained:
            self._unexplained[contract.product] = self._unexplained_mw(contract.product, reserve)
        moved_mw = self._unexplained[contract.product]
        return 0 if moved_mw is None else joules(moved_mw[self._day.horizon.seconds(*contract.window)])

    def _unexplained_mw(self, product: str, reserve: Reserve) -> Levels | None:
        """Returns each move that no call or other service explains, or None if there is none.

        On a day that has other calls, it takes half the contract to cast doubt on them.
        """
        day, metered = self._day, self._day.metered(reserve)
        held = [*day.holding.contracts, *(contract for contract, _ in day.holding.terminated)]
        size_mw = min(each.quantity_mw for each in held if each.product == product)
        has_calls = any(map(day.terms.span_of(day.holding.service_day).overlaps, self._calls))
        least_mw = max(size_mw * (0.5 if has_calls else 0.1), _MIN_CALL_MW)
        moved_mw = metered.mw - day.baseline_mw if reserve.sign(product) > 0 else day.baseline_mw - metered.mw
        explained = np.zeros(len(moved_mw), bool)
        reach = round((reserve.max_full_delivery_minutes or 1) * 60)
        for part in (day.horizon.seconds(*span) for span in self._calls):
            explained[max(part.start - reach, 0) : part.stop + reach] = True
        if not ((moved_mw >= least_mw) & ~explained).any():
            return None
        usual_mw = np.nanquantile(np.abs(np.append(moved_mw[::_STRIDE], 0)), 0.25)
        away = moved_mw >= max(least_mw, _MIN_TIMES_USUAL * usual_mw)
        response = (each.window for each in held if not day.terms.reserve_of(each.product))
        for span in (*response, *(row.span for row in day.evidence.of(OtherService))):
            away[day.horizon.seconds(*span)] = False
        unexplained_mw = np.zeros(len(moved_mw))
        for part in stretches(away):
            if part.stop - part.start >= _MIN_CALL_SECONDS and not explained[part].any():
                unexplained_mw[part] = moved_mw[part]
        return unexplained_mw
