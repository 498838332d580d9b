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


def shuffled_columns(draft, chance):
    order = chance.sample(list(draft.rows[0]), len(draft.rows[0]))
    draft.rows = [{column: row[column] for column in order} for row in draft.rows]


def shuffled_rows(draft, chance):
    chance.shuffle(draft.rows)


def headings_in_words(draft, chance):
    mark = chance.choice(" _")
    for column in draft.rows[0]:
        draft.headings.setdefault(column, re.sub("(?<=[a-z])(?=[A-Z])", mark, column).upper())


def notes_column(draft, chance):
    for row in draft.rows:
        row["Comments"] = chance.choice(["", "ask Tuesday's shift", 'a "firm" one; 5,5'])


def title(draft, chance):
    draft.titles += [["Acme Ltd", "", "version 3"], []]


def placeholders(*columns):
    def habit(draft, chance):
        nothing = chance.choice(["-", "\N{EM DASH}", "n/a", "NULL", "None", "nan"])
        for column in columns:
            draft.change(column, lambda cell: cell or nothing)

    return habit


def float_noise(column):
    def habit(draft, chance):
        spelling = chance.choice([".17g", ".16f", ".14e"])
        draft.change(column, lambda cell: cell and f"{float(cell) + 0.1 - 0.1:{spelling}}")

    return habit


def in_unit(column, unit, factor):
    def habit(draft, chance):
        draft.headings[column] = chance.choice(["{} ({})", "{} [{}]", "{} {}"]).format(column, unit)
        draft.change(column, lambda cell: cell and f"{Decimal(cell) * factor:f}".removesuffix(".000"))

    return habit


def misspelt(*columns):
    def habit(draft, chance):
        column = chance.choice(columns)
        at = chance.randrange(1, len(column) - 1)
        draft.headings[column] = column[:at] + column[at + 1 :]
        draft.causes.append(re.escape(draft.headings[column]))

    return habit


def saved(draft, chance):
    """The name and bytes of a file in any of the formats."""
    header = [draft.heading(column) for column in draft.rows[0]]
    rows = [list(row.values()) for row in draft.rows]
    form = chance.choice(["csv", "csv", "csv.gz", "xlsx"] + ["json"] * (not draft.titles))
    if form == "xlsx":
        return form, workbook([*draft.titles, header, *([_as_a_cell(cell) for cell in row] for row in rows)])
    rows = [
        [f"{cell:%d/%m/%Y %H:%M}" if isinstance(cell, datetime) else cell for cell in row] for row in rows
    ]
    if form == "json":
        return form, json.dumps([dict(zip(header, row, strict=True)) for row in rows]).encode()
    delimiter = chance.choice(",,;\t")
    if delimiter == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d\d?)$", r"\1,\2", cell) for cell in row] for row in rows]
    text = delimited([*draft.titles, header, *rows], delimiter, lineterminator=chance.choice(["\n", "\r\n"]))
    data = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return form, gzip.compress(data) if form == "csv.gz" else data


def _as_a_cell(cell):
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell
