"""The adapters that the stages use, built from the settings that template.yaml gives each function."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from pydantic import BaseModel, ConfigDict

from reserve_auction.aws.action_log import ActionLog
from reserve_auction.aws.auctions import Auction, Auctions
from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.clients import Clients, connect
from reserve_auction.aws.clock import Clock, SimulatedClock
from reserve_auction.aws.contract_book import ContractBook
from reserve_auction.aws.executions import Runs
from reserve_auction.aws.order_ledger import OrderLedger
from reserve_auction.aws.queues import Queue
from reserve_auction.aws.submission_log import SubmissionLog
from reserve_auction.aws.tables import DynamoTable
from reserve_auction.aws.topics import Topics
from reserve_auction.aws.uploads import UploadBucket
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.store.accounts import Accounts
from reserve_auction.settlement.store.evidence_log import EvidenceLog
from reserve_auction.settlement.store.progress import CompletedWork


class Settings(BaseModel):
    """A function's settings. Each is an environment variable of the same name in capitals."""

    model_config = ConfigDict(frozen=True, alias_generator=str.upper)

    rulebook: str
    simulated_clock: bool
    gate_is_scheduled: bool = True
    upload_bucket: str
    outbox_bucket: str
    archive_bucket: str
    report_bucket: str
    upload_queue: str
    dead_letter_queue: str
    auction_table: str
    submission_table: str
    contract_table: str
    settlement_table: str
    operator_topic: str
    state_machine: str
    settlement_state_machine: str


@dataclass(frozen=True, slots=True, eq=False)
class Platform:
    rulebook: Rulebook
    clock: Clock
    uploads: UploadBucket
    outbox: Bucket
    """Receipts, notices and results, each under its reader's prefix."""
    archive: Bucket
    """Private: files as sent and as accepted, frozen books, results and verdicts."""
    reports: Bucket
    """What is public."""
    upload_queue: Queue
    dead_letters: Queue
    auctions: Auctions
    log: SubmissionLog
    ledger: OrderLedger
    actions: ActionLog
    contracts: ContractBook
    topics: Topics
    runs: Runs
    evidence: EvidenceLog
    accounts: Accounts
    progress: CompletedWork
    settlement_runs: Runs
    gate_is_scheduled: bool
    """Whether schedules open and close the gate. If not, the sweep does not wait for them."""
    began: Callable[[], datetime | None]
    """When the stack was made. None on a simulated clock, which skips days that nobody means to run."""

    def existed_at(self, instant: datetime) -> bool:
        began = self.began()
        return began is not None and began <= instant

    def is_responsible_for(self, auction: Auction) -> bool:
        """Whether the auction is this stack's to run, rather than one from before its time."""
        return bool(auction.reached or auction.amendments) or self.existed_at(auction.closes)


def build_platform(clients: Clients, environment: Mapping[str, str]) -> Platform:
    settings = Settings.model_validate(dict(environment))
    rulebook = load_rulebook(settings.rulebook)
    auction_table = DynamoTable(clients.dynamodb, settings.auction_table)
    submission_table = DynamoTable(clients.dynamodb, settings.submission_table)
    settlement_table = DynamoTable(clients.dynamodb, settings.settlement_table)
    return Platform(
        rulebook=rulebook,
        clock=SimulatedClock(auction_table) if settings.simulated_clock else Clock(),
        uploads=UploadBucket(clients.s3, settings.upload_bucket),
        outbox=Bucket(clients.s3, settings.outbox_bucket),
        archive=Bucket(clients.s3, settings.archive_bucket),
        reports=Bucket(clients.s3, settings.report_bucket),
        upload_queue=Queue(clients.sqs, settings.upload_queue),
        dead_letters=Queue(clients.sqs, settings.dead_letter_queue),
        auctions=Auctions(auction_table, rulebook),
        log=SubmissionLog(submission_table),
        ledger=OrderLedger(submission_table),
        actions=ActionLog(submission_table),
        contracts=ContractBook(DynamoTable(clients.dynamodb, settings.contract_table)),
        topics=Topics(clients.sns, settings.operator_topic),
        runs=Runs(clients.stepfunctions, settings.state_machine),
        evidence=EvidenceLog(submission_table),
        accounts=Accounts(settlement_table),
        progress=CompletedWork(settlement_table),
        settlement_runs=Runs(clients.stepfunctions, settings.settlement_state_machine),
        gate_is_scheduled=settings.gate_is_scheduled,
        began=cache(lambda: None if settings.simulated_clock else auction_table.created_at()),
    )


@cache
def this_platform() -> Platform:
    """Returns the running function's platform, building it on the first call."""
    return build_platform(connect(), os.environ)
