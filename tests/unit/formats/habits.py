"""The ways in which people change a table as they type and save it, to be drawn at random."""

import gzip
import json
import re
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from tests.unit.formats.saved_files import delimited, workbook


@dataclass
class Draft:
    """A table on its way to a file. Cells are text, but for times, which are `datetime` until spelled."""

    rows: list[dict]
    headings: dict = field(default_factory=dict)
    titles: list = field(default_factory=list)
    causes: list = field(default_factory=list)
    """A pattern for each habit that changes the meaning. One must be named if the result is not the same."""

    def change(self, column, how):
        for row in self.rows:
            row[column] = how(row[column])

    def heading(self, column):
        return self.headings.get(column, column)


def shuffled_columns(draft, rng):
    order = rng.sample(list(draft.rows[0]), len(draft.rows[0]))
    draft.rows = [{column: row[column] for column in order} for row in draft.rows]


def shuffled_rows(draft, rng):
    rng.shuffle(draft.rows)


def headings_in_words(draft, rng):
    mark = rng.choice(" _")
    for column in draft.rows[0]:
        draft.headings.setdefault(column, re.sub("(?<=[a-z])(?=[A-Z])", mark, column).upper())


def notes_column(draft, rng):
    for row in draft.rows:
        row["Comments"] = rng.choice(["", "ask Tuesday's shift", 'a "firm" one; 5,5'])


def title(draft, rng):
    draft.titles += [["Acme Ltd", "", "version 3"], []]


def placeholders(*columns):
    def habit(draft, rng):
        nothing = rng.choice(["-", "\N{EM DASH}", "n/a", "NULL", "None", "nan"])
        for column in columns:
            draft.change(column, lambda cell: cell or nothing)

    return habit


def float_noise(column):
    def habit(draft, rng):
        spelling = rng.choice([".17g", ".16f", ".14e"])
        draft.change(column, lambda cell: cell and f"{float(cell) + 0.1 - 0.1:{spelling}}")

    return habit


def in_unit(column, unit, factor):
    def habit(draft, rng):
        draft.headings[column] = rng.choice(["{} ({})", "{} [{}]", "{} {}"]).format(column, unit)
        draft.change(column, lambda cell: cell and f"{Decimal(cell) * factor:f}".removesuffix(".000"))

    return habit


def misspelt(*columns):
    def habit(draft, rng):
        column = rng.choice(columns)
        at = rng.randrange(1, len(column) - 1)
        draft.headings[column] = column[:at] + column[at + 1 :]
        draft.causes.append(re.escape(draft.headings[column]))

    return habit


def saved(draft, rng):
    """Saves the draft in a format drawn at random. Returns the file's suffix and bytes."""
    header = [draft.heading(column) for column in draft.rows[0]]
    rows = [list(row.values()) for row in draft.rows]
    form = rng.choice(["csv", "csv", "csv.gz", "xlsx"] + ["json"] * (not draft.titles))
    if form == "xlsx":
        return form, workbook([*draft.titles, header, *([_as_a_cell(cell) for cell in row] for row in rows)])
    rows = [
        [f"{cell:%d/%m/%Y %H:%M}" if isinstance(cell, datetime) else cell for cell in row] for row in rows
    ]
    if form == "json":
        return form, json.dumps([dict(zip(header, row, strict=True)) for row in rows]).encode()
    delimiter = rng.choice(",,;\t")
    if delimiter == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d\d?)$", r"\1,\2", cell) for cell in row] for row in rows]
    text = delimited([*draft.titles, header, *rows], delimiter, lineterminator=rng.choice(["\n", "\r\n"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return form, gzip.compress(data) if form == "csv.gz" else data


def _as_a_cell(cell):
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell
