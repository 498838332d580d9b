"""What the pages show of a published day, which has the four tables and no `clearing.json`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from reserve_auction.audit.result import PublishedResult
from reserve_auction.audit.verdict import audit
from reserve_auction.formats.reports.outcomes import contracts_of, outcome_of, sound_baskets
from reserve_auction.formats.reports.published_tables import published_tables
from reserve_auction.market.money import rounded
from reserve_auction.market.surplus import Underpayment, underpayments
from reserve_auction.portal.pages.figures import DayFigures


class PublishedFigures(DayFigures):
    def __init__(self, result: PublishedResult, files: Mapping[str, bytes]) -> None:
        super().__init__(published_tables(result, files))
        self._result = result
        self._outcome = outcome_of(result, None, contracts_of(result, files))
        self.verdict = audit(result)

    @cached_property
    def record(self) -> dict[str, Any]:
        book, rulebook = self._result.book, self._result.rulebook
        sold_mw = sum(award.executed_mw for award in self._outcome.sell_awards.values())
        return {
            "missing_mw": max(sum(self._outcome.volumes_mw.values()) - sold_mw, 0),
            "service_day": book.service_day,
            "auction_id": book.auction_id,
            "cost": self._outcome.cost,
            "welfare": self._outcome.welfare,
            "gap": None,
            "rulebook": {"name": rulebook.name, "design": rulebook.design},
        }

    @property
    def underpayments(self) -> list[Underpayment]:
        """The losses that come of rounding. A loss as matched is the audit's to report."""
        book, outcome = self._result.book, self._outcome
        found = underpayments(
            sound_baskets(self._result),
            book.links,
            outcome.sell_awards,
            outcome.prices_pence,
            self._result.rulebook,
        )
        return [each for each in found if rounded(each.surplus.matched) >= 0]
