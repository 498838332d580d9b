"""Writes a result: the portal's four files, and `clearing.json`."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace

from reserve_auction.formats import portal
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES, write_fuel_types
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.departures import departures_as_json
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import BROADER_CODES, Award, Outcome
from reserve_auction.market.register import Unit
from reserve_auction.market.rulebook import Rulebook

RESULT_FORMAT_VERSION = 1
CSV_FILES = ("sell_orders.csv", "buy_orders.csv", "results_summary.csv", "results_by_unit.csv")
RESULT_FILES = (*CSV_FILES, "clearing.json")


def write_result(
    book: Book,
    outcome: Outcome,
    rulebook: Rulebook,
    units: Mapping[str, Unit] | None = None,
    started_from: str | None = None,
    *,
    finer_reason_codes: bool = True,
) -> dict[str, bytes]:
    """Returns the files of a result, by name. `units` supplies technologies and postcodes.

    `started_from` names the file that holds the result from which the search of a what-if began. A replay
    of a result that has no codes 24 and 33 is written without `finer_reason_codes` too.
    """
    if not finer_reason_codes:
        outcome = replace(
            outcome, sell_awards=_broadened(outcome.sell_awards), buy_awards=_broadened(outcome.buy_awards)
        )
    contracts = portal.contract_rows(form_contracts(book, outcome), book.auction_id, units or {})
    tables = (
        portal.sell_orders_csv(book.baskets, book.auction_id, outcome),
        portal.to_csv(portal.buy_orders(book.buy_orders, rulebook, book.auction_id, outcome)),
        portal.to_csv(portal.results_summary(book, outcome, rulebook)),
        portal.rows_to_csv(contracts, portal.BY_UNIT_COLUMNS),
    )
    record = {
        "format_version": RESULT_FORMAT_VERSION,
        "auction_id": int(book.auction_id),
        "service_day": book.service_day.isoformat(),
        "status": outcome.status.value,
        "welfare": float(outcome.welfare),
        "bound": float(outcome.bound),
        "gap": float(outcome.gap),
        "cost": float(outcome.cost),
        "seconds": round(outcome.seconds, 3),
        "seed": outcome.seed,
        "sell_rows": sum(len(order.offers) for basket in book.baskets for order in basket.orders),
        "buy_rows": len(book.buy_orders),
        "finer_reason_codes": finer_reason_codes,
        **({"departures": departures_as_json(book.departures)} if book.departures else {}),
        "search": {
            "rounds": outcome.work.rounds,
            "lost_tasks": outcome.work.lost_tasks,
            **({"long_task": asdict(outcome.work.long_task)} if outcome.work.long_task else {}),
            "versions": dict(outcome.versions),
        },
        **({"started_from": started_from} if started_from else {}),
        "rulebook": rulebook.model_dump(mode="json"),
    }
    contents = (*tables, (json.dumps(record, indent=2) + "\n").encode())
    disclosed = {FUEL_TYPES: write_fuel_types(book, units or {})} if rulebook.disclosure.fuel_types else {}
    return dict(zip(RESULT_FILES, contents, strict=True)) | disclosed


def _broadened(awards: Mapping[str, Award]) -> dict[str, Award]:
    return {
        order_id: replace(award, reason=award.reason and BROADER_CODES.get(award.reason, award.reason))
        for order_id, award in awards.items()
    }
