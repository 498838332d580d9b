"""Takes the market through consecutive days, and on to the last invoice."""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import time, timedelta
from itertools import count
from pathlib import Path
from random import Random

import holidays

from reserve_auction.formats.records.exports import reading_export
from reserve_auction.stages.backup.export import export_stack
from reserve_auction.stages.backup.restore import restore_stack
from reserve_auction_local import schedules
from tests.soak import checks, delivery
from tests.soak.deployed_stack import DeployedStack, SoakFailure, wait_until
from tests.soak.market import CAPACITY_MW, DAY, MINUTE, Market, london, rows_of
from tests.soak.uploader import Uploader

SEARCH_SECONDS = 20
_SETTLES_AT = time(6)
_FIRINGS = ("on time", "on time", "twice", "a minute late", "after the sweep", "never")
_SWEPT_AFTER = 4 * MINUTE
_LONGER_THAN_THE_CLOSE_WAITS = 3 * MINUTE
_STATEMENT_DAY, _INVOICE_DAY = 8, 18


def business_day(month, number):
    """Returns a numbered Business Day of the month after the one that begins on `month`."""
    first, closed = (month + 31 * DAY).replace(day=1), holidays.country_holidays("GB", subdiv="ENG")
    days = (first + step * DAY for step in count())
    working = (day for day in days if day.weekday() < 5 and day not in closed)
    return [next(working) for _ in range(number)][-1]


class SoakRun:
    def __init__(self, deployment, first, days, seed):
        self._chance = Random(seed)
        self.days = [first + step * DAY for step in range(days)]
        self.market = Market(deployment.platform.rulebook, self._chance)
        self.uploader = Uploader(DeployedStack(deployment, self.market.providers), self._chance)
        self.deliveries = []
        self.months = sorted({day.replace(day=1) for day in self.days})
        self.statement_days = {month: business_day(month, _STATEMENT_DAY) for month in self.months}
        self.invoice_days = {month: business_day(month, _INVOICE_DAY) for month in self.months}
        self.first_stated = {}
        """By month, the deliveries as they were known on its statement day."""
        self.firings = Counter()
        self.runs = 0
        self._has_settled = False

    @property
    def stack(self):
        return self.uploader.stack

    def play(self):
        eve, morrow = self.days[0] - DAY, self.days[-1] + DAY
        self._set_clock(london(eve, time()))
        standing = delivery.standing_evidence(self.market.units, eve - 7 * DAY)
        self.uploader.send([self.market.register(), *standing], may_delay=False)
        schedules.run_timekeeper(self.stack.deployment)
        due = {*self.statement_days.values(), *self.invoice_days.values()}
        for today in sorted({eve, *self.days, morrow, *due}):
            print(f"{today}: {len(self.uploader.sent)} uploads so far", file=sys.stderr, flush=True)
            for _, step in sorted(self._agenda(today, morrow), key=lambda entry: entry[0]):
                step(today)
            if today == self.days[(len(self.days) - 1) // 2]:
                self._export_and_restore()
        self._finish_all_work()

    def _agenda(self, today, morrow):
        yield _SETTLES_AT, self._settle
        if today <= morrow:
            yield self.market.opens_at, self._open
            yield self._sending_time(), self._send_files
        if today + DAY in self.days:
            yield self.market.closes_at, self._close

    def _sending_time(self):
        return time(self.market.closes_at.hour - 1)

    def _open(self, today):
        self._fire(schedules.OPENING, london(today, self.market.opens_at))
        self.stack.finish_runs()
        gate = f"gates/{self.market.name}/{today + self.market.gate_days * DAY}/gate.json"
        if not self.stack.versions("ReportBucket", gate):
            raise SoakFailure(f"There is no {gate} on {today}.")

    def _send_files(self, today):
        self._set_clock(london(today, self._sending_time()))
        evidence = delivery.after_delivery([each for each in self.deliveries if each.day == today - DAY])
        self.uploader.send([*self._orders(today), *evidence])

    def _orders(self, today):
        market, chance = self.market, self._chance
        if not (gates := [day for day in self.days if today < day < today + market.gate_days * DAY]):
            return []

        def some_days():
            return sorted({gates[0], *chance.sample(gates, min(len(gates), chance.randint(0, 2)))})

        def anyone():
            return chance.choice(market.providers)

        files = [market.bids(some_days())]
        files += [market.offers(each, some_days()) for each in market.providers if chance.random() < 0.8]
        files += [market.offers(anyone(), [chance.choice(gates[:2])]) for _ in range(2)]
        oddities = [
            market.withdrawal(gates[0]),
            market.offers(anyone(), some_days(), "refused", mw=CAPACITY_MW + 1),
            market.offers(anyone(), [gates[0], today + (market.gate_days + 1) * DAY], "refused"),
        ]
        files.append(chance.choice(oddities))
        chance.shuffle(files)
        return files

    def _close(self, today):
        day, closes, uploader = today + DAY, london(today, self.market.closes_at), self.uploader
        self._set_clock(closes + timedelta(seconds=2))
        late = self.market.offers(self._chance.choice(self.market.providers), [day], "refused")
        uploader.send([late], may_delay=False)
        self._fire(schedules.CLOSING, closes)
        roll_call = f"auctions/{self.market.name}/{day}/roll-call.json"
        wait_until(lambda: self.stack.versions("ArchiveBucket", roll_call), roll_call)
        uploader.release_held()
        if any(not sent.file.name.startswith("evidence/") for sent in uploader.stranded):
            self._set_clock(self.stack.deployment.clock.now() + _LONGER_THAN_THE_CLOSE_WAITS)
        self.stack.finish_runs()
        uploader.release_stranded()
        won = rows_of(
            self.stack.read("ReportBucket", f"reports/{self.market.name}/{day}/results_by_unit.csv")
        )
        self.deliveries += (fresh := delivery.deliveries_of(day, won, self.market.units, self._chance))
        uploader.send(delivery.before_delivery(fresh))

    def _settle(self, today):
        """A simulated stack's sweep makes up for a morning only once there has been one."""
        self._fire(schedules.SETTLING, london(today, _SETTLES_AT), is_swept=self._has_settled)
        self._has_settled = True
        self.stack.finish_runs()
        for month in (month for month, day in self.statement_days.items() if day == today):
            own = [each for each in self.deliveries if each.day.replace(day=1) == month]
            self.first_stated[month] = [replace(each) for each in own]
            idle = [each for each in own if each.conduct == "idle"]
            for found_out in self._chance.sample(idle, min(1, len(idle))):
                found_out.conduct = "tripped"
                self.uploader.send(delivery.findings([found_out]))

    def _fire(self, schedule, at, *, is_swept=True):
        how = self._chance.choice(_FIRINGS if is_swept else _FIRINGS[:-2])
        self.firings[how] += 1
        deployment = self.stack.deployment
        delays = {"a minute late": MINUTE, "after the sweep": _SWEPT_AFTER, "never": _SWEPT_AFTER}
        self._set_clock(at + delays.get(how, timedelta()))
        if how in ("after the sweep", "never"):
            schedules.run_timekeeper(deployment)
        for _ in range({"twice": 2, "never": 0}.get(how, 1)):
            schedules.fire(deployment, schedule, at)

    def _export_and_restore(self):
        """Exports the stack, and carries on in a new one. Each step has only its own policy."""
        self._finish_all_work()
        checks.receipts(self)
        old = self.stack
        deployment = replace(old.deployment, name=f"{old.deployment.name}-2")
        deployment.deploy(SEARCH_SECONDS)
        new = DeployedStack(deployment, self.market.providers)
        with tempfile.TemporaryDirectory() as folder:
            export_stack(old.stores_under("ExportPolicy"), path := Path(folder, "export.zip"), 0, _quietly)
            with reading_export(path) as export:
                restore_stack(new.stores_under("RestorePolicy"), export, _quietly)
        self.uploader.move_to(new)
        self._has_settled = False

    def _finish_all_work(self):
        self.uploader.release_held()
        self.uploader.release_stranded()
        self.stack.finish_runs()
        self.runs += len(self.stack.runs("SUCCEEDED"))

    def _set_clock(self, to):
        schedules.advance_clock(self.stack.deployment, to)


def _quietly(_):
    pass
