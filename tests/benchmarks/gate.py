"""The last two minutes of a gate, on the local stack: a full day's rows in 500 uploads from 50 providers.

python tests/benchmarks/gate.py [--uploads 500] [--providers 50] [--scale 1] [--seconds 120]

It exits with 1 unless each upload gets one receipt, the book holds every row, and the close ends in 60 s.
"""

import argparse
import json
import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats import portal
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.registration.files import write_register
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Provider, Register
from reserve_auction.simulation.market import simulate_market
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction_local import schedules
from reserve_auction_local.roles import sign_in
from reserve_auction_local.starting import fresh_stack

DAY = date(2026, 11, 1)
MAX_CLOSE_S = 60
LAST_UPLOAD_AHEAD_S = 2


def dealt_out(register, providers):
    """The same units, dealt in turn to this many providers."""
    ids = [f"provider-{number}" for number in range(min(providers, len(register.units)))]
    units = {
        name: replace(unit, provider_id=ids[place % len(ids)])
        for place, (name, unit) in enumerate(register.units.items())
    }
    return Register({each: Provider(each, each.title()) for each in ids}, units)


def files_of(book, register, uploads):
    """(provider id, CSV) in the order of sending. A provider with too few lots sends some again."""
    baskets = [replace(basket, participant="") for basket in book.baskets]
    lots = group_by(baskets, lambda basket: (basket.unit, basket.service)).values()
    by_provider = group_by(lots, lambda lot: register.units[lot[0].unit].provider_id)
    if uploads < len(by_provider):
        raise SystemExit("Each provider needs at least one upload.")
    files = []
    for place, (provider_id, own) in enumerate(by_provider.items()):
        count = len(range(place, uploads, len(by_provider)))
        for turn in range(count):
            part = own[turn::count] or [own[turn % len(own)]]
            data = portal.to_csv(portal.sell_orders(basket for lot in part for basket in lot))
            files.append((turn, place, provider_id, data))
    return [(provider_id, data) for *_, provider_id, data in sorted(files)]


def prepare(deployment, book, register, rulebook):
    deployment.clock.set(rulebook.timetable.opens.on(DAY))
    operator = sign_in(deployment, None)
    for name, data in (
        ("register/register.csv", write_register(register)),
        ("linked_windows/links.csv", portal.to_csv(portal.linked_windows(book.links))),
        ("buy_orders/bids.csv", portal.to_csv(portal.buy_orders(book.buy_orders, rulebook))),
    ):
        if faults := operator.receipt(operator.upload(name, data)).faults:
            raise SystemExit(f"{name} was refused: {faults[0]}")
    senders = {provider_id: sign_in(deployment, provider_id) for provider_id in register.providers}
    for sender in senders.values():
        sender.stack.client("s3")
        sender.stack.output("UploadBucket")
    return senders


def rush(deployment, senders, files, seconds):
    """Sends the files evenly over the last seconds. Returns each upload, and when the gate closed."""
    deployment.clock.set(deployment.platform.auctions.on(DAY).closes - timedelta(seconds=seconds))
    began = time.monotonic()

    def send(number):
        provider_id, data = files[number]
        time.sleep(max(0, began + number / len(files) * (seconds - LAST_UPLOAD_AHEAD_S) - time.monotonic()))
        return senders[provider_id].upload(f"orders-{number}.csv", data), datetime.now(UTC)

    with ThreadPoolExecutor(32) as pool:
        sent = dict(pool.map(send, range(len(files))))
    time.sleep(max(0, began + seconds - time.monotonic()))
    return sent, began + seconds


def close(deployment):
    """Starts the run as the schedule does, and returns when its close has ended."""
    arn = schedules.fire(deployment, schedules.CLOSING, deployment.platform.auctions.on(DAY).closes)
    next(stage for stage in schedules.follow(deployment, arn) if stage.name == "Clear")
    ended = time.monotonic()
    deployment.endpoint.client("stepfunctions").stop_execution(executionArn=arn)
    return ended


def receipt_times(deployment):
    """When each version of each object under providers/ was written. Polling would load the emulator."""
    pages = deployment.endpoint.client("s3").get_paginator("list_object_versions")
    listed = pages.paginate(
        Bucket=deployment.outputs["OutboxBucket"], Prefix="providers/"
    ).build_full_result()
    versions = group_by(listed["Versions"], lambda version: version["Key"])
    return {key: [version["LastModified"] for version in own] for key, own in versions.items()}


def rows_in(book):
    return Counter(
        (basket.unit, basket.window, order.order_type, order.price_pence, offer.product, offer.quantity_mw)
        for basket in book.baskets
        for order in basket.orders
        for offer in order.offers
    )


def percentile(ordered, share):
    return round(ordered[math.ceil(share * len(ordered)) - 1], 2) if ordered else None


def measure(deployment, sent, book):
    platform, written = deployment.platform, receipt_times(deployment)
    keys = {upload: f"{storage_keys.receipt_stem(upload)}.json" for upload in sent}
    answered = [upload for upload, key in keys.items() if len(written.get(key, ())) == 1]
    waits = sorted((written[keys[upload]][0] - sent[upload]).total_seconds() for upload in answered)
    receipts = [Receipt.from_json(platform.outbox.read(keys[upload])) for upload in answered]
    auction = platform.auctions.on(DAY)
    assert Milestone.FROZEN in auction.reached
    offered, frozen = rows_in(book), rows_in(frozen_book(platform, auction).book())
    return {
        "uploads": len(sent),
        "with_one_receipt": len(answered),
        "accepted": sum(receipt.status == "accepted" for receipt in receipts),
        "rows": offered.total(),
        "rows_lost_or_doubled": (offered - frozen).total() + (frozen - offered).total(),
        "median_receipt_s": percentile(waits, 0.5),
        "p99_receipt_s": percentile(waits, 0.99),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--uploads", type=int, default=500)
    parser.add_argument("--providers", type=int, default=50)
    parser.add_argument("--scale", type=float, default=1, help="1 is a full day.")
    parser.add_argument("--seconds", type=float, default=120, help="How long before the close they begin.")
    options = parser.parse_args()

    rulebook = load_rulebook()
    market = simulate_market(DAY, rulebook, seed=1, scale=options.scale)
    register = dealt_out(market.register, options.providers)
    files = files_of(market.book, register, options.uploads)
    with fresh_stack(search_seconds=1) as stack:
        senders = prepare(stack.deployment, market.book, register, rulebook)
        sent, closed = rush(stack.deployment, senders, files, options.seconds)
        close_s = close(stack.deployment) - closed
        figures = measure(stack.deployment, sent, market.book)
    figures |= {"providers": len({provider_id for provider_id, _ in files}), "close_s": round(close_s, 1)}
    print(json.dumps(figures, indent=2))
    whole = figures["uploads"] == figures["accepted"] and not figures["rows_lost_or_doubled"]
    raise SystemExit(0 if whole and close_s <= MAX_CLOSE_S else 1)


if __name__ == "__main__":
    main()
