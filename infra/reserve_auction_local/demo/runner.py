"""Runs a script on a deployed stack, each sender under its own role, and narrates what happens."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Refusal, in_file, printable
from reserve_auction.settlement.rules.timetable import Month, due_dates
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.stages import registers, storage_keys
from reserve_auction.stages.auction.stored_results import stored_verdict
from reserve_auction_local import schedules
from reserve_auction_local.demo.delivery import delivery_scenes, describe_settlement
from reserve_auction_local.demo.script import File, Scene, Script
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.errors import AuditFailedError, LocalStackError
from reserve_auction_local.roles import RoleClient, sign_in

Say = Callable[[str], None]
Progress = Callable[[str], AbstractContextManager[Say]]
"""Shows a progress indicator while a long step runs."""

_STAGE_MESSAGES = {
    "Close": "Every upload is accounted for, and the book is frozen",
    "Clear": "HiGHS has cleared the auction",
    "Audit": "The result is audited",
    "Results": "Each provider has its own results",
    "Publish": "The report is published, and the contracts form",
}
_MARGIN = " " * len("Sat 31 Oct 14:00:00  ")


class DemoRunner:
    def __init__(self, deployment: Deployment, script: Script, say: Say, progress: Progress) -> None:
        self._deployment = deployment
        self._script = script
        self._say = say
        self._progress = progress
        self._clients: dict[str | None, RoleClient] = {}
        self.seconds: defaultdict[str, float] = defaultdict(float)
        """Wall time by stage."""

    def run(self) -> dict[str, bytes]:
        """Plays the script and runs the auction. Returns the files of the published report, by name."""
        day = self._script.service_day
        auction = self._deployment.platform.auctions.on(day)
        for scene in self._script.scenes:
            if scene.at < auction.opens:
                self._play(scene)
        with self._timed("Open"):
            schedules.open_gate(self._deployment, day)
        self._narrate(f"The gate opens for service day {day}, and its windows are published.")
        for scene in self._script.scenes:
            if scene.at >= auction.opens:
                self._play(scene)
        try:
            self._run_auction()
        except AuditFailedError:
            # The archive goes with the demo's stack, so this is the only chance to show the verdict.
            verdict = stored_verdict(self._deployment.platform, auction)
            lines = ["The audit failed, so nothing was published.", *(verdict.breaches if verdict else ())]
            raise AuditFailedError("\n".join(lines)) from None
        return self._client(None).read_package("ReportBucket", storage_keys.report_folder(auction))

    def settle(self) -> dict[str, bytes]:
        """Goes on from `run` to the invoices. Returns the operator's files for the month, by name."""
        platform, day = self._deployment.platform, self._script.service_day
        terms, month = terms_of(platform), Month.of(day)
        if not (contracts := platform.contracts.formed(platform.auctions.on(day))):
            self._narrate("No contract has formed, so there is nothing to settle.")
            return {}
        with self._progress("Inventing the evidence"):
            scenes = delivery_scenes(contracts, registers.register_on(platform, day), day, terms)
        for scene in scenes:
            self._play(scene)
        due = due_dates(month, terms.payment)
        for on, message in (
            (due.statement, "Each unit is assessed, and each provider has its statement"),
            (due.invoice, "Each provider has its self-billing invoice"),
        ):
            with self._timed("Settle"), self._progress("Settling"):
                report = schedules.settle(self._deployment, on)
            self._narrate(f"{message}: {report.headline}.")
            for problem in report.problems:
                self._say(_MARGIN + printable(problem))
        files = self._client(None).settlement_files(str(month))
        for line in describe_settlement(files):
            self._say(_MARGIN + line)
        return files

    def _play(self, scene: Scene) -> None:
        clients = [self._client(file.provider_id) for file in scene.files]
        schedules.advance_clock(self._deployment, scene.at)
        self._narrate(scene.narration)
        with self._timed("Intake"), self._progress("Waiting for receipts"):
            sent = [
                client.upload(file.name, file.data) for client, file in zip(clients, scene.files, strict=True)
            ]
            receipts = [client.receipt(upload) for client, upload in zip(clients, sent, strict=True)]
        for file, receipt in zip(scene.files, receipts, strict=True):
            _check_receipt(file, receipt)
            for fault in receipt.faults:
                self._say(f"{_MARGIN}Refused: {fault}")
        if accepted := sum(receipt.status == "accepted" for receipt in receipts):
            self._say(f"{_MARGIN}{'Accepted' if accepted == 1 else f'All {accepted} are accepted'}.")

    def _run_auction(self) -> None:
        stages = schedules.close_gate(self._deployment, self._script.service_day)
        self._narrate("The gate is closed, and the schedule starts the state machine.")
        with self._progress("Running the auction"):
            for name, seconds in stages:
                if seconds is not None:
                    self.seconds[name] += seconds
                    self._narrate(f"{_STAGE_MESSAGES.get(name, name)} ({seconds:.1f} s).")
                    if name == "Close" and self._deployment.platform.rulebook.disclosure.requirement_at_close:
                        self._say(f"{_MARGIN}The requirement is published, without its price limits.")

    def _client(self, provider_id: str | None) -> RoleClient:
        if provider_id not in self._clients:
            self._clients[provider_id] = sign_in(self._deployment, provider_id)
        return self._clients[provider_id]

    def _narrate(self, text: str) -> None:
        self._say(f"{self._deployment.clock.now().astimezone(LONDON):%a %d %b %H:%M:%S}  {text}")

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        began = time.monotonic()
        yield
        self.seconds[stage] += time.monotonic() - began


def _check_receipt(file: File, receipt: Receipt) -> None:
    """Raises if a receipt is not what the script expects, since the day would clear some other book."""
    key = storage_keys.upload_key(Party(file.provider_id), file.name)
    if receipt.status == "refused" and not file.to_be_refused:
        raise Refusal(in_file(key, receipt.faults))
    if receipt.status == "accepted" and file.to_be_refused:
        raise LocalStackError(f"The stack accepted {key}, which it should have refused.")
