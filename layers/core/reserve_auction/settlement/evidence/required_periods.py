"""Tells which half hours the contracts need each kind of evidence for."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.coverage import Slots, Subject, slot_of
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.rules.terms import Terms

_WITH_THE_NEXT_PERIOD = (EvidenceKind.METERING, EvidenceKind.BASELINES, EvidenceKind.POWER_AVAILABLE)


class RequiredPeriods:
    def __init__(self, contracts: Iterable[Contract], terms: Terms) -> None:
        self._contracts = group_by(contracts, lambda each: each.unit)
        self._reserves = set(terms.reserve_products)
        self._slots: dict[tuple[Subject, bool], Slots] = {}
        self._latest: tuple[str, dict[Subject, list[Contract]]] = ("", {})

    def slots(self, kind: EvidenceKind, subject: Subject) -> Slots:
        """Lists the half hours, in order. Metering and baselines are needed for the next one too (20.7)."""
        after = kind in _WITH_THE_NEXT_PERIOD
        if (subject, after) not in self._slots:
            own = self._matching(subject)
            spans = {each.window for each in own if not after or each.product in self._reserves}
            slots = {slot for start, end in spans for slot in range(slot_of(start), slot_of(end) + after)}
            self._slots[subject, after] = np.array(sorted(slots), np.int64)
        return self._slots[subject, after]

    def starts(self, subject: Subject) -> Slots:
        """Lists the half hours in which a contract begins."""
        return np.array([slot_of(each.window.start) for each in self._matching(subject)], np.int64)

    def _matching(self, subject: Subject) -> list[Contract]:
        if subject.product is None:
            return self._contracts.get(subject.unit, [])
        if self._latest[0] != subject.unit:
            index = defaultdict(list)
            for each in self._contracts.get(subject.unit, ()):
                for mw in (None, each.quantity_mw):
                    index[Subject(each.unit, each.product, mw)].append(each)
            self._latest = (subject.unit, index)
        return self._latest[1].get(subject, [])
