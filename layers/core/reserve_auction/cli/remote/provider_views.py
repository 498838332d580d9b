"""Reads a provider's outbox, and shows what is there."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from reserve_auction.aws.remote_stack import RemoteError
from reserve_auction.cli.terminal import out, print_json, print_table
from reserve_auction.cli.underpayments import print_underpayments
from reserve_auction.formats.folders import write_csv
from reserve_auction.formats.orders.books import require_table
from reserve_auction.formats.orders.order_checks import check_order_file
from reserve_auction.formats.orders.starter_files import write_starter_file
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.standing_orders import StandingOrders
from reserve_auction.formats.registration.outbox_copies import Registration
from reserve_auction.formats.reports.contract_files import read_contracts
from reserve_auction.formats.reports.manifest import MANIFEST
from reserve_auction.formats.reports.underpayments import (
    UNDERPAYMENTS_FILE,
    read_underpayments,
    underpayments_as_json,
)
from reserve_auction.formats.tabular.cells import CellError, parse_text
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.wording import london_period, london_time
from reserve_auction.market.citations import br_rules, cite
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.money import pounds
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.stages import storage_keys
from reserve_auction.stages.stack_client import OUTBOX, StackClient

_DAYS_LISTED = 16


def registered_capacities(sender: StackClient, unit: str, day: date, rulebook: Rulebook) -> Mapping[str, int]:
    stored = sender.stack.find(OUTBOX, storage_keys.registration_key(sender.party))
    units = {each.name: each for each in Registration.from_json(stored).units_on(day)} if stored else {}
    if unit not in units or not units[unit].capacity_mw:
        own = ", ".join(name for name, each in units.items() if each.capacity_mw) or "there is none"
        expected = f"a unit of yours that may sell on {day}: {own}"
        raise Refusal([Fault(expected, value=unit, paragraph=cite("9.1", rulebook))])
    return units[unit].capacity_mw


def write_starter(
    path: Path,
    unit: str,
    day: date,
    products: Sequence[str],
    mw: int | None,
    price: str,
    registered: Mapping[str, int] | None,
    rulebook: Rulebook,
) -> None:
    """Writes a starter file. It never overwrites one, which may be a day's work."""
    allowed = list(rulebook.products if registered is None else registered)
    wanted = [name.upper() for name in products] or allowed
    _check_starter(path, unit, wanted, allowed)
    if rulebook.design.traits.one_product_per_unit and len(set(wanted)) > 1:
        expected = f"one --product, {' or '.join(allowed)}, since a unit has one order for a window"
        raise Refusal([Fault(expected, paragraph=br_rules("7.3"))])
    offered_mw: dict[str, int | None] = {}
    for product in wanted:
        capacity_mw, most_mw = (registered or {}).get(product), rulebook.products[product].max_sell_mw
        offered_mw[product] = (
            mw if mw is not None else capacity_mw and min(capacity_mw, most_mw or capacity_mw)
        )
    data = write_starter_file(unit, day, offered_mw, price, rulebook)
    faults = check_order_file(InputFile(path.name, data), rulebook).faults
    for option, given, column in (("--price", price, "priceLimit"), ("--mw", mw, "quantity")):
        if given not in ("", None) and (wrong := [fault for fault in faults if fault.column == column]):
            raise Refusal([Fault(f"for {option} {wrong[0].expected}", value=str(given))])
    write_csv(path, data)
    advice = "Fill in any blank quantity and priceLimit, and delete the rows that you do not want."
    out.print(printable(f"Wrote {path}. {advice}"))
    out.print("deliveryStart is in UTC. If you change it, change londonTime to match.")


def show_standing(
    sender: StackClient, owner: Party, day: date | None, out_file: Path | None, as_json: bool
) -> None:
    """Shows the standing orders in the outbox of `owner`, and writes one day's rows if asked."""
    if out_file and day is None:
        raise Refusal([Fault("a service day, to go with --out")])
    market = sender.stack.output("Rulebook")
    days = (
        [str(day)]
        if day
        else sorted(sender.stack.folders(OUTBOX, storage_keys.standing_folder(owner, market)))
    )
    folders = [storage_keys.standing_folder(owner, f"{market}/{each}") for each in days[-_DAYS_LISTED:]]
    found = (sender.stack.find(OUTBOX, f"{folder}{storage_keys.STANDING}.json") for folder in folders)
    listed = [StandingOrders.from_json(stored) for stored in found if stored]
    if out_file:
        if not listed:
            raise RemoteError(f"No file has been accepted for {day}, so there are no rows to write.")
        names = {lot.rows_file for lot in listed[0].lots}
        rows = listed[0].to_csv({name: sender.read(OUTBOX, folders[0] + name) for name in names})
        write_csv(out_file, rows)
    if as_json:
        print_json([each.model_dump(mode="json") for each in listed])
    else:
        _print_standing(listed)


def fetch_results(sender: StackClient, day: date, wait_s: float) -> dict[str, bytes]:
    provider_id, agent_id = sender.party
    folder = storage_keys.results_folder(
        provider_id or "", f"{sender.stack.output('Rulebook')}/{day}", agent_id
    )
    if sender.wait_for(folder + MANIFEST, wait_s) is None:
        raise RemoteError(
            f"There are no results of yours for {day}. Either they are not out yet (see --wait), "
            "or you had no orders in the auction, or it was cancelled (see your notices)."
        )
    return sender.read_package(OUTBOX, folder)


def show_results(files: Mapping[str, bytes], day: date, as_json: bool) -> None:
    contracts = read_contracts(require_table(files, "results_by_unit"))
    # The results that an earlier release sent have no such file, so their losses are unknown.
    losses = read_underpayments(files[UNDERPAYMENTS_FILE]) if UNDERPAYMENTS_FILE in files else None
    if as_json:
        accepted = [
            {
                "unit": each.unit,
                "product": each.product,
                "start": each.window.start.isoformat(),
                "end": each.window.end.isoformat(),
                "quantity_mw": each.quantity_mw,
                "price": str(pounds(each.price_pence)),
            }
            for each in contracts
        ]
        under_ask = None if losses is None else underpayments_as_json(losses)
        print_json({"service_day": str(day), "accepted": accepted, "paid_under_ask": under_ask})
    elif contracts:
        rows = (
            (
                each.unit,
                each.product,
                london_period(each.window),
                str(each.quantity_mw),
                str(pounds(each.price_pence)),
            )
            for each in contracts
        )
        print_table(("Unit", "Product", "Window", "MW", "£/MW/h"), rows, text_columns=3)
        out.print("These are contracts from the moment that the day's report is published.")
        print_underpayments(losses or ())
    else:
        out.print(f"None of your orders for {day} was accepted. sell_orders.csv gives the reason for each.")


def _check_starter(path: Path, unit: str, wanted: Sequence[str], allowed: Sequence[str]) -> None:
    strays = [name for name in wanted if name not in allowed]
    faults = [Fault(f"for --product one of {', '.join(allowed)}", value=name) for name in strays]
    try:
        if not parse_text(unit).strip():
            raise CellError("a unit's name")
    except CellError as error:
        faults.append(Fault(str(error), value=unit))
    if path.exists():
        faults.append(Fault("a file that does not exist yet", file=str(path)))
    if faults:
        raise Refusal(faults)


def _print_standing(listed: Sequence[StandingOrders]) -> None:
    rows = [
        (
            str(orders.service_day),
            lot.unit,
            lot.service,
            "auction cancelled" if orders.auction_cancelled else "VOID" if lot.void else "stands",
            lot.file,
            london_time(lot.received_at),
            f"{lot.rows:,}",
        )
        for orders in listed
        for lot in orders.lots
    ]
    if rows:
        print_table(("Day", "Unit", "Service", "State", "File", "Received", "Rows"), rows, text_columns=6)
    else:
        out.print("No orders stand.")
    for orders in listed:
        if orders.cancelled_order_ids:
            out.print(f"{orders.service_day}: cancelled orderID {', '.join(orders.cancelled_order_ids)}")
