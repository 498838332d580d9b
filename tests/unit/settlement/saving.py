"""The ways in which people save a table of evidence. Each changes a `Saved`, and says what should name it."""

import csv
import gzip
import io
import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo

import openpyxl

from reserve_auction.market.calendar import LONDON

LEVELS = ("MW", "Level From", "Level To", "Availability Power", "Target MW")
ISO, TYPED = "%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S"


@dataclass
class Saved:
    """A table whose times are still instants, and how it is to be written."""

    stem: str
    rows: list[dict]
    suffix: str = ".csv"
    encoding: str = "utf-8"
    delimiter: str = ","
    line_end: str = "\n"
    spelling: str = ISO
    zone: tzinfo = UTC
    titles: list[str] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, name, rows):
        def value(cell):
            return datetime.fromisoformat(f"{cell}Z") if str(cell).startswith("2026-") else cell

        return cls(
            name.removesuffix(".csv"), [{key: value(cell) for key, cell in row.items()} for row in rows]
        )

    def write(self, folder):
        header = [self.headings.get(column, column) for column in self.rows[0]]
        rows = [list(map(self._cell, row.values())) for row in self.rows]
        path = folder / (self.stem + self.suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        if self.suffix == ".json":
            path.write_text(json.dumps([dict(zip(header, row, strict=True)) for row in rows]))
            return
        table = [*([title] for title in self.titles), header, *rows]
        if self.suffix == ".xlsx":
            book = openpyxl.Workbook(write_only=True)
            sheet = book.create_sheet()
            for row in table:
                sheet.append(row)
            book.save(path)
            return
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.line_end).writerows(table)
        data = text.getvalue().encode(self.encoding)
        path.write_bytes(gzip.compress(data) if self.suffix.endswith(".gz") else data)

    def scale_levels(self, factor):
        self.rows = [
            {key: cell * factor if key in LEVELS else cell for key, cell in row.items()} for row in self.rows
        ]

    def state(self, column, words):
        self.rows = [row | {column: words} for row in self.rows]

    def _cell(self, value):
        if isinstance(value, datetime):
            clock = value.astimezone(self.zone)
            is_a_date_cell = self.suffix == ".xlsx" and self.spelling == ISO
            return clock.replace(tzinfo=None) if is_a_date_cell else clock.strftime(self.spelling)
        if isinstance(value, float) and self.delimiter == ";" and self.suffix.startswith(".csv"):
            return f"{value:.2f}".replace(".", ",")
        return value


# Harmless ways, which must give the same money.


def encoded(saved, rng):
    saved.encoding = rng.choice(["utf-8-sig", "utf-16", "cp1252"])
    saved.line_end = rng.choice(["\n", "\r\n"])


def delimited(saved, rng):
    saved.delimiter = rng.choice(";\t|")


def in_another_format(saved, rng):
    saved.suffix = rng.choice([".xlsx", ".csv.gz", ".json"])


def reordered(saved, rng):
    saved.rows = rng.choice([saved.rows[::-1], rng.sample(saved.rows, len(saved.rows))])


def repeated(saved, rng):
    saved.rows += rng.sample(saved.rows, min(len(saved.rows), 5))


def titled(saved, rng):
    saved.titles += rng.choice([["Site export"], ["Site export", ""]])


def typed(saved, rng):
    saved.spelling = rng.choice([TYPED, "%d-%b-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f", "%d/%m/%y %H:%M:%S"])


def in_kw_and_saying_so(saved, rng):
    saved.scale_levels(1000)
    saved.headings |= {column: column + rng.choice([" (kW)", " [kW]"]) for column in LEVELS}
    saved.headings["MW"] = rng.choice(["kW", "MW (kW)", "Power (kW)"])


def with_units_in_headings(saved, rng):
    saved.headings["Utilisation Price"] = rng.choice(["Utilisation Price (£/MWh)", "UTILISATION_PRICE"])
    saved.headings["Unit ID"] = rng.choice(["unit_id", " UNIT ID "])


def in_london_and_saying_so(saved, rng):
    saved.zone = LONDON
    saved.state("timeZone", rng.choice(["London", "Europe/London"]))


def month_first_and_saying_so(saved, rng):
    saved.spelling = rng.choice(["%m/%d/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"])
    saved.state("dateOrder", "month first")


def with_jitter(saved, rng):
    if "MW" in saved.rows[0] and "%f" in saved.spelling:
        for row in saved.rows:
            row["Time"] += timedelta(milliseconds=rng.randint(-40, 40))


# Harmful ways. Each returns the words, one of which a refusal or a warning must have if the money changes.


def in_kw(saved, _):
    saved.scale_levels(1000)
    return ("kW",)


def in_london(saved, _):
    saved.zone = LONDON
    return ("London's clock",)


def month_first(saved, _):
    saved.spelling = "%m/%d/%Y %H:%M:%S"
    return ("month first",)


def without_seconds(saved, _):
    saved.spelling = "%d/%m/%Y %H:%M"
    return ("lost their seconds",)


def renamed(saved, rng):
    folder, _, name = saved.stem.rpartition("/")
    saved.stem = f"meter data/{name}" if folder else rng.choice([f"{name} (1)", f"Copy of {name}"])
    return ("not read",)


def misspelt(saved, rng):
    slips = {"Received": "Recieved", "Issue Datetime": "Issued Datetime", "noticeMinutes": "noticeMins"}
    saved.headings |= slips | {"rampMWPerMinute": rng.choice(["rampMWPerMin", "rampMWPerMinutes"])}
    return ("not read",)


def with_a_slip_in_a_name(saved, rng):
    slip = rng.choice([str.lower, lambda name: name.replace("-", " ")])
    column = "Unit ID" if "Unit ID" in saved.rows[0] else "auctionUnit"
    saved.rows = [row | {column: slip(row[column])} for row in saved.rows]
    return ("unknown units", "a row for")


HARMLESS = (
    *(encoded, delimited, in_another_format, reordered, repeated, titled, typed, in_kw_and_saying_so),
    *(with_units_in_headings, in_london_and_saying_so, month_first_and_saying_so, with_jitter),
)
HARMFUL = (in_kw, in_london, month_first, without_seconds, renamed, misspelt, with_a_slip_in_a_name)
CLASHES = {
    in_kw: {in_kw_and_saying_so},
    in_london: {in_london_and_saying_so},
    month_first: {month_first_and_saying_so},
    without_seconds: {month_first_and_saying_so},
}
"""A file that states a unit, a zone or an order is believed, so these would make it say something else."""
