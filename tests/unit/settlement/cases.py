"""Writes small folders of evidence by hand. Times are minutes from noon on 10 November 2026."""

import csv
import io
import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from importlib import resources
from itertools import pairwise

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.offline.month import SettleOptions, settle_folder
from reserve_auction.settlement.rules.timetable import Month

RULEBOOK = load_rulebook()
TERMS = load_terms(RULEBOOK)
NOON = datetime(2026, 11, 10, 12, tzinfo=UTC)
SECOND = 1 / 60
BM_SETTINGS = {"SEL": 0, "SIL": 0, "MZT": 0, "MNZT": 0, "NDZ": 0, "NTO": 0, "NTB": 0}
BM_RATES = dict.fromkeys(("RURE", "RURI", "RDRE", "RDRI"), 999)


def changed_terms(folder, changes):
    """The package's terms, with `changes` as the TOML that follows a first [[changes]]."""
    packaged = resources.files("reserve_auction") / "rulebooks/settlement/terms.toml"
    (path := folder / "terms.toml").write_text(f"{packaged.read_text()}\n[[changes]]\n{changes}\n")
    return load_terms(RULEBOOK, path)


def line_through(*points):
    """A function of minutes that is linear between the points, and level outside them."""

    def level(minute):
        for (start, low), (end, high) in pairwise(points):
            if start <= minute + 1e-9 < end:
                return low + (high - low) * (minute - start) / (end - start)
        return points[0][1] if minute < points[0][0] else points[-1][1]

    return level


def but(level, start, end, mw):
    """`level`, except for `mw` from `start` until `end`. None is no reading."""
    return lambda minute: mw if start <= minute + 1e-9 < end else level(minute)


def flat(mw):
    return lambda minute: mw


class Case:
    def __init__(self, folder, origin=NOON):
        self.folder, self.origin = folder, origin
        self.files = defaultdict(list)

    def at(self, minutes):
        return (
            ""
            if minutes is None
            else f"{self.origin + timedelta(seconds=round(minutes * 60)):%Y-%m-%dT%H:%M:%S}"
        )

    def add(self, name, /, **row):
        self.files[name].append({key.replace("_", " "): value for key, value in row.items()})

    def span(self, start, end):
        return {"deliveryStart": self.at(start), "deliveryEnd": self.at(end)}

    def contract(self, product="PQR", mw=10, price=19, starts=(0,), unit="U", owner="Alder", minutes=30):
        for start in starts:
            self.add(
                "results_by_unit.csv",
                registeredAuctionParticipant=owner,
                auctionUnit=unit,
                serviceType=RULEBOOK.products[product].name,
                auctionProduct=product,
                executedQuantity=mw,
                clearingPrice=price,
                **self.span(start, start + minutes),
            )

    def unit(self, unit="U", owner="Alder", bm="", notice=0, ramp=100, activation=1, recovery=3, **more):
        self.add(
            "units.csv",
            auctionUnit=unit,
            registeredAuctionParticipant=owner,
            bmUnit=bm,
            noticeMinutes=notice,
            rampMWPerMinute=ramp,
            minimumActivationMinutes=activation,
            recoveryMinutes=recovery,
            **more,
        )

    def declare(self, product="PQR", mw=10, price=120, start=0, end=30, received=None, unit="U"):
        times = {"Time_From": self.at(start), "Time_To": self.at(end), "Received": self.at(received)}
        self.add(
            "availability.csv",
            Unit_ID=unit,
            Availability_Power=mw,
            Utilisation_Price=price,
            Service_ID=product,
            **times,
        )

    def baseline(self, mw=0, start=0, end=60, received=None, unit="U", to_mw=None):
        times = {"Time_From": self.at(start), "Time_To": self.at(end), "Received": self.at(received)}
        self.add(
            "baselines.csv", Unit_ID=unit, Level_From=mw, Level_To=mw if to_mw is None else to_mw, **times
        )

    def instruct(self, points, product="PQR", status="ACCEPTED", issued=None, unit="U"):
        label = len(self.files["instructions.csv"]) + 1
        for sequence, (minute, mw) in enumerate(points, 1):
            self.add(
                "instructions.csv",
                Instruction_ID=label,
                Sequence=sequence,
                Unit_ID=unit,
                Service_ID=product,
                Issue_Datetime=self.at(issued) if sequence == 1 else "",
                Point_Datetime=self.at(minute),
                Target_MW=mw,
                Instruction_Status=status if sequence == 1 else "",
            )

    def meter(self, level=None, start=0, end=60, every=1, unit="U", name="meter", received=None):
        rows = self.files[f"metering/{name}.csv"]
        for second in range(round(start * 60), round(end * 60), every):
            if (mw := level(second / 60) if level else 0) is not None:
                rows.append({"Unit ID": unit, "Time": self.at(second / 60), "MW": round(mw, 9)})
                rows[-1] |= {} if received is None else {"Received": self.at(received)}
        return rows

    def non_bm(self, product="PQR", mw=10, starts=(0,), level=None, **parameters):
        """A contract at £19 with everything in order, used at £120/MWh."""
        end = max(starts) + 60
        self.unit(**parameters)
        self.contract(product, mw, starts=starts)
        for start in starts:
            self.declare(product, mw, start=start, end=start + 30)
        self.baseline(start=min(starts), end=end)
        self.meter(level, min(starts), end, every=15 if "SR" in product else 1)

    def profile(self, dataset, mw, start=0, end=60, to_mw=None, **more):
        times = {"timeFrom": f"{self.at(start)}Z", "timeTo": f"{self.at(end)}Z"}
        levels = {"levelFrom": mw, "levelTo": mw if to_mw is None else to_mw}
        self.add(f"bm/{dataset}.json", dataset=dataset, bmUnit="T_U", **times, **levels, **more)

    def setting(self, dataset, value, minute=-100_000, **more):
        field = "level" if dataset[0] == "S" else {"M": "periodMin", "N": "notice", "R": "rate1"}[dataset[0]]
        self.add(
            f"bm/{dataset}.json",
            dataset=dataset,
            bmUnit="T_U",
            time=f"{self.at(minute)}Z",
            **{field: value},
            **more,
        )

    def accept(self, points, number=1, issued=None):
        time = f"{self.at(points[0][0] if issued is None else issued)}Z"
        for (start, low), (end, high) in pairwise(points):
            self.profile("BOALF", low, start, end, high, acceptanceNumber=number, acceptanceTime=time)

    def bm(
        self, product="PQR", mw=10, pn=0, mel=500, mil=-500, starts=(0,), level=None, pairs=None, **settings
    ):
        """As `non_bm`. A setting of None is left out."""
        end = max(starts) + 60
        self.unit(bm="T_U", intermittent=settings.pop("intermittent", ""))
        self.contract(product, mw, starts=starts)
        self.profile("PN", pn, end=end)
        self.profile("MELS", mel, end=end, notificationSequence=5)
        self.profile("MILS", mil, end=end, notificationSequence=5)
        for pair, size in ({1: 500, -1: -500} if pairs is None else pairs).items():
            self.profile("BOD", size, end=end, pairId=pair)
        for dataset, value in (BM_SETTINGS | BM_RATES | settings).items():
            if value is not None:
                self.setting(dataset, value)
        self.meter(level or flat(pn), end=end, every=15 if "SR" in product else 1)

    def register(self, unit="U", owner="Alder", product="PQR", **more):
        names = {"providerID": owner.casefold(), "registeredAuctionParticipant": owner}
        self.add("register.csv", **names, auctionUnit=unit, auctionProduct=product, capacity=50, **more)

    def issue(self, month="2026-11", **request):
        """Settles, and keeps what was issued for the next run."""
        outcome = self.settle(month, **request)
        (self.folder / "issued").mkdir(exist_ok=True)
        for name, data in outcome.files.items():
            (self.folder / "issued" / name).write_bytes(data)
        return outcome

    def content(self, name):
        rows = self.files[name]
        if name.endswith(".json"):
            return json.dumps({"data": rows}).encode()
        text = io.StringIO()
        writer = csv.DictWriter(text, list({key: 0 for row in rows for key in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue().encode()

    def write(self):
        for name in (name for name, rows in self.files.items() if rows):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(self.content(name))
        return self.folder

    def settle(self, month="2026-11", **request):
        return settle(self.write(), month, **request)


def settle(folder, month="2026-11", terms=TERMS, **request):
    with collected_warnings() as warnings:
        settled = settle_folder(
            folder, SettleOptions(Month.parse(month), **request), RULEBOOK, terms, lambda _: None
        )
    return Outcome(settled, warnings)


class Outcome:
    """What `settle` wrote, read back as its user would."""

    def __init__(self, settled, warnings):
        self.settled, self.files, self.warnings = settled, settled.files(), warnings

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.files[name].decode())))

    def lines(self, kind):
        return [line for line in self.table("lines.csv") if line["kind"] == kind]

    def paid(self, kind="availability"):
        """Each line's amount, followed by its failure codes."""
        return [f"{line['amount']} {line['failures']}".strip() for line in self.lines(kind)]

    @property
    def held(self):
        """Each held line's value, and what it waits for."""
        return [(line["held"], line["heldFor"]) for line in self.table("lines.csv") if line["heldFor"]]

    def page(self, revision=1):
        (page,) = (data for name, data in self.files.items() if name.endswith(f"-r{revision}.html"))
        return page.decode()

    def energy(self, column, kind="availability"):
        return [str(round(Decimal(line[column]), 3)) for line in self.lines(kind)]

    @property
    def paragraphs(self):
        return {row["paragraph"] for row in self.table("failures.csv")}
