"""The limits of an audit of partial files, or of NESO's.

A `needs_` function returns why a check cannot run, or None if it can. Most others return a check's caveat.
"""

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.wording import figure
from reserve_auction.market.faults import Fault
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN


def remarks(day: AuditedDay) -> list[str]:
    """Returns the caveats that hold for the audit as a whole."""
    if changed := ", ".join(day.result.changed_settings):
        return [f"Its rulebook, to which it is held, differs from {day.rulebook.name} in {changed}."]
    if day.ours:
        return (
            [] if day.result.record else ["With no clearing.json, these pass as this project's own tables."]
        )
    sentences = [
        "With no clearing.json, these are taken for NESO's files: noisy ratios, buy ratios after rounding."
    ]
    cleared_mw = sum(row.volume_mw for row in day.summary.values())
    for side, excerpt, shown_mw in (
        ("sell", day.sell_excerpt, day.sold_mw),
        ("buy", day.buy_excerpt, day.bought_mw),
    ):
        if excerpt:
            shown = f"{figure(sum(shown_mw.values()))} of the {figure(cleared_mw)} MW cleared"
            sentences.append(
                f"The {side} orders are an excerpt, with {shown}. Only the rows shown are checked."
            )
    if day.sell_excerpt and (unplaced := len(day.result.sell_outcomes) - len(day.lines)):
        sentences.append(f"Sell rows left out because they make no whole basket: {unplaced:,}.")
    if day.incomplete:
        sentences.append(
            f"Markets whose totals are not checked, as a trade is left out: {len(day.incomplete):,}."
        )
    if day.result.excluded_rows:
        sentences.append(f"Rows left out because they are EXCLUDED: {day.result.excluded_rows:,}.")
    return sentences


def is_caused_by_excerpt(day: AuditedDay, fault: Fault) -> bool:
    """Returns whether leaving rows out of a valid book can cause this fault."""
    if fault.paragraph == "8.2.4":
        return day.buy_excerpt and fault.value is None
    return day.sell_excerpt and (
        fault.paragraph == "9.6"
        or (fault.paragraph == "9.4.5" and fault.column == "basketID" and "parent" in fault.expected)
        or (
            fault.paragraph == SLOW_RESERVE_DESIGN
            and bool(fault.value)
            and "minimumCons" not in fault.expected
        )
    )


def needs_whole_families(day: AuditedDay) -> str | None:
    return "an excerpt may lack some baskets of a family, link or run" if day.sell_excerpt else None


def needs_every_order(day: AuditedDay) -> str | None:
    return "it needs every order, and these are an excerpt" if day.sell_excerpt or day.buy_excerpt else None


def needs_every_trade(day: AuditedDay) -> str | None:
    if any(row.traded for row in day.result.left_out):
        return "it needs every accepted order, and one is left out"
    return needs_every_order(day)


def needs_unrounded_buy_ratios(day: AuditedDay) -> str | None:
    if needs_every_order(day) and any(
        b.terms.joined_family or b.terms.substitutable_family for b in day.bids
    ):
        return "buy ratios are after rounding, and an excerpt does not show how far rounding moved them"
    return None


def needs_contracts(day: AuditedDay) -> str | None:
    if day.result.contracts is None:
        return "there is no results_by_unit file for this auction"
    if day.sell_excerpt or "results_by_unit" in day.result.named_excerpts:
        return "it needs every sell order and every contract, and these are an excerpt"
    return None


def needs_record(day: AuditedDay) -> str | None:
    return None if day.result.record else "there is no clearing.json"


def needs_row_counts(day: AuditedDay) -> str | None:
    stated = day.result.record
    if stated and (stated.sell_rows is None or stated.buy_rows is None):
        return "clearing.json does not give the numbers of rows"
    return needs_record(day)


def needs_our_result(day: AuditedDay) -> str | None:
    return None if day.ours else "this is the project's reading, which does not bind NESO"


def valid_as_far_as_shown(day: AuditedDay) -> str | None:
    return "but for what a cut can break: whole baskets, groups and links" if needs_every_order(day) else None


def single_baskets_only(day: AuditedDay) -> str | None:
    return "single baskets only, each taken to be whole" if day.sell_excerpt else None


def buy_ratio_may_pass_one(day: AuditedDay) -> str | None:
    if day.ours:
        return None
    return "lower limit only, as rounding can add MW" if needs_every_order(day) else "allowing for rounding"


def residual_not_shown(day: AuditedDay) -> str | None:
    return None if day.buy_ratios_unrounded else "only that MW agree with the rounded ratios"


def codes_not_defined(day: AuditedDay) -> str | None:
    return None if day.ours else "only that each has a code, as NESO does not define them"


def evenness_not_required(day: AuditedDay) -> str | None:
    return None if day.ours else "cost only, as evenness is the project's reading"
