"""The welfare problem as an MPS file, whose names say what each column decides and each row enforces."""

from reserve_auction.clearing.co_optimised.bids import Bid
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import OrderGroup
from reserve_auction.clearing.co_optimised.problem import Problem
from reserve_auction.clearing.co_optimised.welfare import build_model
from reserve_auction.clearing.solver.mps import to_mps
from reserve_auction.clearing.solver.program import ColumnNumber, Label, LabellingBuilder
from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import Market

_MAX_TEXT_LENGTH = 40
"""Of a user's text, so that a long one crowds no id out of a name."""


def model_as_mps(problem: Problem) -> bytes:
    """Returns the problem's program, whose objective is welfare in pounds. It is built again, for labels."""
    builder = LabellingBuilder()
    model = build_model(problem.bundles, problem.model.bids, problem.model.markets, builder)
    columns: list[str] = []
    for label in builder.column_labels:
        columns.append(_name(label, columns))
    rows = [_name(label, columns) for label in builder.row_labels]
    return to_mps(model.program, f"auction_{problem.book.service_day}", "welfare", columns, rows)


def _name(label: Label, columns: list[str]) -> str:
    return "_".join(_part(part, columns) for part in label)


def _part(part: object, columns: list[str]) -> str:
    match part:
        case ColumnNumber(number):
            return columns[number]
        case Market(product, window):
            return f"{product}_{_start(window)}"
        case Bid(orders=(first, *joined)):
            return f"order{first.order_id}{'_joined' if joined else ''}_{_part(first.market, columns)}"
        case Bundle(baskets=(first, *others)):
            ids = f"basket{first.basket_id}" + (f"_to_{others[-1].basket_id}" if others else "")
            return f"{first.unit[:_MAX_TEXT_LENGTH]}_{ids}_{_start(first.window)}"
        case OrderGroup(orders=(first, *_)):
            return "_".join([f"order{first.offers[0].order_id}", *(offer.product for offer in first.offers)])
    return str(part)[:_MAX_TEXT_LENGTH]


def _start(window: Window) -> str:
    return f"{window.start:%m%dT%H%MZ}"
