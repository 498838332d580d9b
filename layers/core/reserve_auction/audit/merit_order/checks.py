"""Every check of the merit order design, in the order of the rules."""

from functools import partial

from reserve_auction.audit import record, report, scope
from reserve_auction.audit.merit_order import clearing_rules, reasons, surplus
from reserve_auction.audit.rule import Checklist, Rule

CHECKLIST = Checklist(
    "6-7",
    "Orders are valid",
    (
        Rule("6.2", "A buy order's steps fill from the highest limit", clearing_rules.steps_filled_in_order),
        Rule(
            "9.2.1",
            "No market could have more surplus",
            surplus.no_market_could_do_better,
            note=lambda _: "with the same links accepted",
        ),
        Rule("9.2.2", "The price is within the limit for the volume", clearing_rules.price_within_the_limit),
        Rule("9.2.4", "The buy order is not exceeded", clearing_rules.buy_order_not_exceeded),
        Rule("9.2.5", "No order is curtailed under the minimum", clearing_rules.none_under_the_minimum),
        Rule(
            "9.2.7", "Linked orders are all accepted or all rejected", clearing_rules.linked_orders_together
        ),
        Rule("9.2.8", "Volumes are whole MW, within their orders", clearing_rules.whole_mw_within_each_order),
        Rule(
            "9.4",
            "The price is the highest accepted offer",
            clearing_rules.price_is_the_highest_accepted_offer,
        ),
        Rule("11.2", "Every order is published", report.every_order_published, scope.needs_row_counts),
        Rule("11.2.5", "Statuses agree with ratios", report.statuses_match_ratios),
        Rule("11.2.5", "Rejections have the right reason codes", reasons.rejections_have_their_codes),
        Rule("11.2.10", "Cleared volumes sum the contracted MW", report.volumes_sum_the_contracts),
        Rule("11.2.11", "Each market has one price in every file", report.one_price_a_market),
        Rule("12", "Contracts agree with the orders", report.contracts_match_orders, scope.needs_contracts),
        Rule(
            "clearing.json",
            "Surplus, cost, bound and status agree",
            partial(record.record_matches_rows, welfare_of=surplus.total_surplus),
            scope.needs_record,
        ),
    ),
)
