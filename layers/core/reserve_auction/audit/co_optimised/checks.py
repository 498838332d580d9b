"""Every check of the co-optimised design, in the order of the rules."""

from collections.abc import Callable, Iterable

from reserve_auction.audit import record, report, scope
from reserve_auction.audit.co_optimised import least_cost, prices, ratios, reasons, rounding, surplus
from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.rule import Checklist, Rule
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN


def _no_loss(
    conditions: Callable[[AuditedDay], Iterable[surplus.BreakEven]],
) -> Callable[[AuditedDay], Iterable[str]]:
    return lambda day: surplus.losses(conditions(day))


_RULES = (
    Rule("Schedule 1", "An order has one ratio for all its products", ratios.one_ratio_an_order),
    Rule("10.2.1", "A parent is accepted whole or not at all", ratios.parents_whole_or_not_at_all),
    Rule("10.2.2", "A child's ratio is from 0 to 1", ratios.children_from_zero_to_one),
    Rule("10.2.3", "Linked windows clear alike", ratios.linked_windows_alike, scope.needs_whole_families),
    Rule("10.2.4", "Substitutable children sum to at most 1", ratios.substitutable_children_within_one),
    Rule(
        "10.2.5",
        "A buy order's ratio is from 0 to 1",
        ratios.buy_orders_from_zero_to_one,
        note=scope.buy_ratio_may_pass_one,
    ),
    Rule(
        "10.2.6",
        "Substitutable buy orders sum to at most 1",
        ratios.substitutable_buy_orders_within_one,
        scope.needs_unrounded_buy_ratios,
    ),
    Rule(
        "10.2.7",
        "Joined buy orders clear alike",
        ratios.joined_buy_orders_alike,
        scope.needs_unrounded_buy_ratios,
    ),
    Rule("10.2.8", "A child needs its parent", ratios.children_need_their_parent),
    Rule("10.2.9", "Looped baskets clear together", ratios.looped_baskets_alike),
    Rule("10.2.10", "A unit's accepted baskets do not overlap", ratios.concomitant_baskets_exclusive),
    Rule("10.2.11", "No child makes a loss", _no_loss(surplus.children), note=scope.single_baskets_only),
    Rule(
        "10.2.12",
        "No child makes a loss over a link",
        _no_loss(surplus.linked_children),
        scope.needs_whole_families,
    ),
    Rule(
        "10.2.13",
        "No unlooped basket or run makes a loss",
        _no_loss(surplus.unlooped_baskets),
        note=scope.single_baskets_only,
    ),
    Rule(
        "10.2.14",
        "No looped family makes a loss",
        _no_loss(surplus.looped_families),
        scope.needs_whole_families,
    ),
    Rule("10.2.15", "Buy orders flagged false keep a surplus", surplus.unparadoxical_buy_orders),
    Rule("10.2.16", "Every market balances", ratios.markets_balance, scope.needs_every_order),
    Rule("10.2.17", "Paradoxes are permitted", lambda _: (), note=surplus.permitted_paradoxes),
    Rule(
        SLOW_RESERVE_DESIGN,
        "A group clears as one even run",
        ratios.groups_clear_as_one_run,
        scope.needs_whole_families,
    ),
    Rule("10.3.1", "A parent is contracted as matched", rounding.parents_contracted_as_matched),
    Rule("10.3.2", "A child rounds to the nearest MW", rounding.children_rounded_to_nearest),
    Rule("10.3.3", "A substitutable child rounds down", rounding.substitutable_children_rounded_down),
    Rule(
        "10.3",
        "Buy orders round, and take the residual",
        rounding.buy_orders_take_the_residual,
        note=scope.residual_not_shown,
    ),
    Rule("10.4", "Prices are whole pence within their limits", prices.prices_whole_and_in_range),
    Rule(
        "10.4",
        "Prices give the least cost, evenly",
        least_cost.prices_cost_least,
        scope.needs_every_trade,
        scope.evenness_not_required,
    ),
    Rule(
        "10.5",
        "What is accepted sells something",
        ratios.accepted_families_sell_something,
        scope.needs_our_result,
    ),
    Rule("12.2", "Every order is published", report.every_order_published, scope.needs_row_counts),
    Rule("12.2.3", "Statuses agree with ratios", report.statuses_match_ratios),
    Rule(
        "12.2.4",
        "Rejections have the right reason codes",
        reasons.rejections_have_their_codes,
        note=scope.codes_not_defined,
    ),
    Rule("12.2.5", "Each market has one price in every file", report.one_price_a_market),
    Rule("12.2.6", "Cleared volumes sum the contracted MW", report.volumes_sum_the_contracts),
    Rule("13", "Contracts agree with the orders", report.contracts_match_orders, scope.needs_contracts),
    Rule(
        "clearing.json",
        "Welfare, cost, bound and status agree",
        record.record_matches_rows,
        scope.needs_record,
    ),
)
CHECKLIST = Checklist("7-9", "Links and orders are valid", _RULES)
