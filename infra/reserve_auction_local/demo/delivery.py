"""The demo's evidence of delivery, and its summary of the settlement."""

import csv
import gzip
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from reserve_auction.formats.wording import counted
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import printable
from reserve_auction.market.money import format_pounds
from reserve_auction.market.register import Register
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.simulation.delivery import SimulatedFile, simulate_delivery
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.validation import MAX_UNPACKED_BYTES
from reserve_auction_local.demo.script import File, Scene

_HOUR = timedelta(hours=1)


def delivery_scenes(
    contracts: Sequence[Contract], register: Register, day: date, terms: Terms
) -> list[Scene]:
    """Simulates delivery, and returns the uploads made before the service day and those made after it."""
    ids = {provider.name: provider.provider_id for provider in register.providers.values()}
    files: dict[bool, list[File]] = {True: [], False: []}
    for each in _uploads(simulate_delivery(contracts, terms, register=register).files):
        name = storage_keys.EVIDENCE + each.name
        files[each.before_delivery].append(File(ids[each.sender] if each.sender else None, name, each.data))
    span = terms.span_of(day)
    before = "The operator lists the units and VAT numbers."
    after = "The service day has ended. Metering and Elexon's data come in."
    if any(file.provider_id for file in files[True]):
        before += " Providers outside the BM declare availability and baselines."
        after = "The service day has ended. Metering, instructions and Elexon's data come in."
    return [
        Scene(terms.gate_closure(span.start) - _HOUR, before, files[True]),
        Scene(span.end + 3 * _HOUR, after, files[False]),
    ]


def describe_settlement(files: Mapping[str, bytes]) -> Iterator[str]:
    """Yields a line for each failure and one for the payments, from the operator's own tables."""
    if "lines.csv" not in files:
        yield "No unit could be assessed, so nobody is paid."
        return
    failed = [row for row in _rows(files["lines.csv"]) if row["failures"]]
    for row in failed:
        window = f"{row['auctionProduct']} at {row['deliveryStart'][11:16]} UTC"
        forfeited = format_pounds(Decimal(row["forfeited"]))
        yield printable(f"{row['auctionUnit']} fails {window} ({row['failures']}), and forfeits {forfeited}.")
    payments = _rows(files["payments.csv"])
    total = format_pounds(sum((Decimal(row["total"]) for row in payments), Decimal()))
    yield f"{counted(len(payments), 'provider')} will be paid {total} in all, with VAT."


def _uploads(files: Sequence[SimulatedFile]) -> Iterator[SimulatedFile]:
    """Yields the files to upload: Elexon's replies as one, and metering split to fit the size limit."""
    replies = [each for each in files if each.name.startswith("bm/")]
    if rows := [row for each in replies for row in json.loads(each.data)["data"]]:
        yield replace(replies[0], name="bm.json", data=json.dumps({"data": rows}).encode())
    for each in files:
        if each.name.startswith("metering/"):
            yield from _split_metering(each)
        elif each not in replies:
            yield each


def _split_metering(metering: SimulatedFile) -> Iterator[SimulatedFile]:
    with gzip.open(io.BytesIO(metering.data)) as stream:
        header = stream.readline()
        while block := stream.read(MAX_UNPACKED_BYTES // 2):
            yield replace(metering, data=gzip.compress(header + block + stream.readline(), compresslevel=1))


def _rows(data: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(data.decode())))
