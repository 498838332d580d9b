"""Works out who holds a day's contracts, from a stack's records."""

from datetime import date, timedelta

from reserve_auction.settlement.evidence.partitions import plan_day
from reserve_auction.settlement.rules.planning import DayPlan
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.store.evidence_index import (
    EvidenceIndex,
    partition_reader,
)
from reserve_auction.stages import registers, standing
from reserve_auction.stages.platform import Platform

_DAY = timedelta(days=1)


def plan_from_archive(platform: Platform, day: date, evidence: EvidenceIndex) -> DayPlan:
    """Works out who holds each of a day's contracts, by the evidence in the index."""
    auctions = platform.auctions.on_each([day, day + _DAY])
    return plan_day(
        day,
        [contract for auction in auctions for contract in platform.contracts.formed(auction)],
        registers.register_on(platform, day),
        [link for auction in auctions for link in standing.standing_links(platform, auction)],
        partition_reader(platform.archive, evidence),
        terms_of(platform),
    )
