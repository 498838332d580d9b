"""Compares what the stack has stored with the soak's own account. Each check returns what it found."""

import json
import re
from collections import Counter, defaultdict
from decimal import Decimal

from tests.soak.delivery import to_the_penny
from tests.soak.deployed_stack import SoakFailure
from tests.soak.market import NAMES, Order, rows_of, stamp

_VAT = Decimal("0.2")


def same(what, stored, expected):
    stored, expected = Counter(stored), Counter(expected)
    if stored != expected:
        surplus, lacking = list(stored - expected)[:5], list(expected - stored)[:5]
        raise SoakFailure(
            f"{what}:\n  stored, but not expected: {surplus}\n  expected, but not stored: {lacking}"
        )
    if not stored:
        raise SoakFailure(f"{what}: there are none, so nothing was checked.")


def receipts(soak):
    keys = [key for key in soak.stack.versions("OutboxBucket") if re.search(r"/receipts/.*\.json$", key)]
    stored = [
        (key.partition("/receipts/")[0], json.loads(soak.stack.read("OutboxBucket", key))) for key in keys
    ]
    same(
        "Receipts",
        [(home, receipt["file"], receipt["version_id"], receipt["status"]) for home, receipt in stored],
        [
            (
                f"providers/{file.sender}" if file.sender else "operator",
                file.name,
                upload.version_id,
                file.status,
            )
            for file, upload, _ in soak.uploader.sent
        ],
    )
    refused = sum(receipt["status"] == "refused" for _, receipt in stored)
    return f"{len(stored):,} uploads have one receipt each, with the verdict expected: {refused} are refused."


def books(soak):
    standing, replaced = {}, 0
    for file, *_ in soak.uploader.sent:
        if file.status == "accepted":
            replaced += len(standing.keys() & file.lots.keys())
            standing |= file.lots
    published = [
        (day, _order(row, price))
        for day in soak.days
        for name, price in (("sell_orders", "priceLimit"), ("buy_orders", "price"))
        for row in _report(soak, day, name)
    ]
    same("Orders", published, [(day, order) for (day, _), orders in standing.items() for order in orders])
    return (
        f"{len(soak.days)} reports hold the {len(published):,} orders that a fold of the uploads gives, "
        f"after {replaced:,} replacements and withdrawals."
    )


def contracts(soak):
    in_table = [
        (
            item["pk"]["S"],
            item["participant"]["S"],
            item["sk"]["S"],
            *(terms[name]["S"].removesuffix("+00:00") for name in ("product", "start", "end")),
            Decimal(terms["quantity_mw"]["N"]),
            Decimal(terms["price_pence"]["N"]) / 100,
        )
        for item in soak.stack.items("ContractTable")
        for terms in (each["M"] for each in item["contracts"]["L"])
    ]
    columns = (
        "registeredAuctionParticipant",
        "auctionUnit",
        "auctionProduct",
        "deliveryStart",
        "deliveryEnd",
    )
    reported = [
        (
            f"{soak.market.name}/{day}",
            *(row[name] for name in columns),
            Decimal(row["executedQuantity"]),
            Decimal(row["clearingPrice"]),
        )
        for day in soak.days
        for row in _report(soak, day, "results_by_unit")
    ]
    same("Contracts", in_table, reported)
    return f"{len(in_table):,} contracts in the table equal those of the reports."


def statements(soak):
    """The first is of what was known on its day. A later finding that changes the pay makes a second."""
    expected = []
    for month, provider in _accounts(soak):
        first = _lines(soak.first_stated[month], month, provider)
        expected.append((provider, f"{month:%Y-%m}", 1, str(soak.statement_days[month]), first, _net(first)))
        if (last := _lines(soak.deliveries, month, provider)) != first:
            expected.append((provider, f"{month:%Y-%m}", 2, None, last, _net(last)))
    stored, failed = [], 0
    for provider, key in _issued(soak, r"statement-.*\.csv"):
        rows = rows_of(soak.stack.read("OutboxBucket", key))
        lines = tuple(
            sorted((r["auctionUnit"], r["deliveryStart"], r["kind"], Decimal(r["amount"])) for r in rows)
        )
        head, revision = rows[0], int(rows[0]["revision"])
        issued_on = head["issuedOn"] if revision == 1 else None
        stored.append((provider, head["month"], revision, issued_on, lines, Decimal(head["netAmount"])))
        failed += sum(
            row["kind"] == "availability" and bool(row["failures"]) for row in rows if revision == 1
        )
    same("Lines", *([(*each[:3], line) for each in side for line in each[4]] for side in (stored, expected)))
    same("Statements", stored, expected)
    same("Failures", [failed], [sum(each.has_failed for own in soak.first_stated.values() for each in own)])
    revised = sum(each[2] == 2 for each in stored)
    return (
        f"{len(stored)} statements, {revised} of them revisions, equal the soak's own sum line by line. "
        f"{failed} windows are forfeited in the first versions."
    )


def invoices(soak):
    expected = []
    for month, provider in _accounts(soak):
        net = _net(_lines(soak.deliveries, month, provider))
        issued_on = str(soak.invoice_days[month])
        expected.append((NAMES[provider], f"{month:%Y-%m}", issued_on, net, net + to_the_penny(net * _VAT)))
    rows = [
        row
        for month in soak.months
        for row in rows_of(soak.stack.read("OutboxBucket", f"operator/settlement/{month:%Y-%m}/payments.csv"))
    ]
    who = "registeredAuctionParticipant"
    paid = [
        (row[who], row["month"], row["issuedOn"], Decimal(row["net"]), Decimal(row["total"])) for row in rows
    ]
    same("Payments", paid, expected)
    same(
        "Invoices' numbers", [int(row["number"].rpartition("-")[2]) for row in rows], range(1, len(rows) + 1)
    )
    sent = [
        (NAMES[provider], re.search(r"SB-.*\d", key)[0])
        for provider, key in _issued(soak, r"invoice-.*\.json")
    ]
    same("Invoices sent", sent, [(row[who], row["number"]) for row in rows])
    totals = defaultdict(Decimal)
    for _, month, *_, total in paid:
        totals[month] += total
    amounts = " and ".join(f"£{total:,} for {month}" for month, total in totals.items())
    return f"{len(rows)} invoices, numbered with no gap and each sent once, pay {amounts}, with VAT."


ALL = (receipts, books, contracts, statements, invoices)


def _report(soak, day, name):
    return rows_of(soak.stack.read("ReportBucket", f"reports/{soak.market.name}/{day}/{name}.csv"))


def _order(row, price):
    place = (row.get("auctionUnit", ""), row["auctionProduct"], row["deliveryStart"])
    return Order(*place, Decimal(row["quantity"]), Decimal(row[price]))


def _accounts(soak):
    return sorted({(each.day.replace(day=1), each.unit.provider) for each in soak.deliveries})


def _lines(deliveries, month, provider):
    own = (each for each in deliveries if (each.day.replace(day=1), each.unit.provider) == (month, provider))
    return tuple(
        sorted((each.unit.name, stamp(each.start), *line) for each in own for line in each.pay().items())
    )


def _net(lines):
    return sum(line[-1] for line in lines)


def _issued(soak, name):
    keys = soak.stack.versions("OutboxBucket", "providers/")
    return [
        (found[1], key)
        for key in keys
        if (found := re.fullmatch(rf"providers/(\w+)/settlement/.*/{name}", key))
    ]
