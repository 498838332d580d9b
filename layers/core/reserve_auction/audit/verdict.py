"""Runs every check on a published result, in the order of the rules."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from reserve_auction.audit import (
    least_cost,
    prices,
    ratios,
    reasons,
    record,
    report,
    rounding,
    runs,
    scope,
    surplus,
)
from reserve_auction.audit.day import Day
from reserve_auction.audit.result import PublishedResult
from reserve_auction.market.faults import printable
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN


@dataclass(frozen=True, slots=True)
class Breach:
    paragraph: str
    """Of the QR Procurement Rules, such as "10.2.9", or the name of another source."""
    message: str
    """Names the orders or the market, and what was found against what is allowed. Safe to print."""

    def __str__(self) -> str:
        return f"{self.paragraph}: {self.message}"


@dataclass(frozen=True, slots=True)
class Check:
    paragraph: str
    title: str
    breaches: tuple[Breach, ...] = ()
    note: str | None = None
    """For a check that ran, any limit on what it covered. For one that could not, the reason."""


@dataclass(frozen=True, slots=True)
class Verdict:
    checks: tuple[Check, ...]
    """Those that ran."""
    unsupported: tuple[Check, ...]
    """Those that these files cannot support."""
    remarks: tuple[str, ...] = ()

    @property
    def breaches(self) -> tuple[Breach, ...]:
        return tuple(breach for check in self.checks for breach in check.breaches)

    @property
    def passed(self) -> bool:
        return not any(check.breaches for check in self.checks)


class _Rule(NamedTuple):
    paragraph: str
    title: str
    breaches: Callable[[Day], Iterable[str]]
    needs: Callable[[Day], str | None] = lambda _: None
    """Gives the reason if the files cannot support the check."""
    note: Callable[[Day], str | None] = lambda _: None


def _no_loss(conditions: Callable[[Day], Iterable[surplus.BreakEven]]) -> Callable[[Day], Iterable[str]]:
    return lambda day: surplus.losses(conditions(day))


_RULES = (
    _Rule("Schedule 1", "An order has one ratio for all its products", ratios.one_ratio_an_order),
    _Rule("10.2.1", "A parent is accepted whole or not at all", ratios.parents_whole_or_not_at_all),
    _Rule("10.2.2", "A child's ratio is from 0 to 1", ratios.children_from_zero_to_one),
    _Rule("10.2.3", "Linked windows clear alike", ratios.linked_windows_alike, scope.whole_families),
    _Rule("10.2.4", "Substitutable children sum to at most 1", ratios.substitutable_children_within_one),
    _Rule(
        "10.2.5",
        "A buy order's ratio is from 0 to 1",
        ratios.buy_orders_from_zero_to_one,
        note=scope.buy_ratio_may_pass_one,
    ),
    _Rule(
        "10.2.6",
        "Substitutable buy orders sum to at most 1",
        ratios.substitutable_buy_orders_within_one,
        scope.buy_ratios_before_rounding,
    ),
    _Rule(
        "10.2.7",
        "Joined buy orders clear alike",
        ratios.joined_buy_orders_alike,
        scope.buy_ratios_before_rounding,
    ),
    _Rule("10.2.8", "A child needs its parent", ratios.children_need_their_parent),
    _Rule("10.2.9", "Looped baskets clear together", ratios.looped_baskets_alike),
    _Rule("10.2.10", "A unit's accepted baskets do not overlap", ratios.concomitant_baskets_exclusive),
    _Rule("10.2.11", "No child makes a loss", _no_loss(surplus.children), note=scope.single_baskets_only),
    _Rule(
        "10.2.12",
        "No child makes a loss over a link",
        _no_loss(surplus.linked_children),
        scope.whole_families,
    ),
    _Rule(
        "10.2.13",
        "No unlooped basket or run makes a loss",
        _no_loss(surplus.unlooped_baskets),
        note=scope.single_baskets_only,
    ),
    _Rule(
        "10.2.14", "No looped family makes a loss", _no_loss(surplus.looped_families), scope.whole_families
    ),
    _Rule("10.2.15", "Buy orders flagged false keep a surplus", surplus.unparadoxical_buy_orders),
    _Rule("10.2.16", "Every market balances", ratios.markets_balance, scope.every_order),
    _Rule("10.2.17", "Paradoxes are permitted", lambda _: (), note=surplus.permitted_paradoxes),
    _Rule(
        SLOW_RESERVE_DESIGN,
        "A group clears as one even run",
        runs.groups_clear_as_one_run,
        scope.whole_families,
    ),
    _Rule("10.3.1", "A parent is contracted as matched", rounding.parents_contracted_as_matched),
    _Rule("10.3.2", "A child rounds to the nearest MW", rounding.children_rounded_to_nearest),
    _Rule("10.3.3", "A substitutable child rounds down", rounding.substitutable_children_rounded_down),
    _Rule(
        "10.3",
        "Buy orders round, and take the residual",
        rounding.buy_orders_take_the_residual,
        note=scope.residual_not_shown,
    ),
    _Rule("10.4", "Prices are whole pence within their limits", prices.prices_whole_and_in_range),
    _Rule(
        "10.4",
        "Prices give the least cost, evenly",
        least_cost.prices_cost_least,
        scope.every_order,
        scope.evenness_not_required,
    ),
    _Rule(
        "10.5", "What is accepted sells something", ratios.accepted_families_sell_something, scope.our_reading
    ),
    _Rule("12.2", "Every order is published", report.every_order_published, scope.row_counts),
    _Rule("12.2.3", "Statuses agree with ratios", report.statuses_match_ratios),
    _Rule(
        "12.2.4",
        "Rejections have the right reason codes",
        reasons.rejections_have_their_codes,
        note=scope.codes_not_defined,
    ),
    _Rule("12.2.5", "Each market has one price in every file", report.one_price_a_market),
    _Rule("12.2.6", "Cleared volumes sum the contracted MW", report.volumes_sum_the_contracts),
    _Rule("13", "Contracts agree with the orders", report.contracts_match_orders, scope.contracts),
    _Rule("clearing.json", "Welfare, cost, bound and status agree", record.record_matches_rows, scope.record),
)


def audit(result: PublishedResult) -> Verdict:
    """Checks `result` against every rule that its files can support."""
    day = Day(result)
    checks, unsupported = [_valid_orders(day)], []
    for rule in _RULES:
        if reason := rule.needs(day):
            unsupported.append(Check(rule.paragraph, rule.title, note=reason))
        else:
            breaches = tuple(Breach(rule.paragraph, printable(message)) for message in rule.breaches(day))
            checks.append(Check(rule.paragraph, rule.title, breaches, rule.note(day)))
    return Verdict(tuple(checks), tuple(unsupported), tuple(scope.remarks(day)))


def _valid_orders(day: Day) -> Check:
    faults = (fault for fault in day.result.order_faults if not scope.is_due_to_a_cut(day, fault))
    breaches = tuple(Breach(fault.paragraph or "7-9", str(fault)) for fault in faults)
    return Check("7-9", "Links and orders are valid", breaches, scope.valid_as_far_as_shown(day))
