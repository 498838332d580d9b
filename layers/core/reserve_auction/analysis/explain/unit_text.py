"""Tells a unit's day in plain words."""

from collections.abc import Iterator, Sequence

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import basket_reasons, wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.analysis.explain.near_misses import MAX_NEAR_MISSES
from reserve_auction.analysis.explain.published import audit_notice, what_if_notice
from reserve_auction.analysis.explain.thresholds import Threshold, Win
from reserve_auction.analysis.explain.unit_day import ContractRun, UnitDay
from reserve_auction.analysis.explain.unit_orders import has_won
from reserve_auction.analysis.explain.winning_prices import Finding
from reserve_auction.analysis.sweep.shifts import offers_mw
from reserve_auction.formats.reports.dictionary import REASONS
from reserve_auction.formats.reports.underpayments import UNDERPAYMENT_CAUSE
from reserve_auction.formats.wording import counted
from reserve_auction.market.orders import Basket
from reserve_auction.market.surplus import Grouping

_MAX_RUNS = 20
_MAX_LOSSES = 5
_MAX_RUNS_OF_A_WIN = 4


def published_day(result: AuditedResult, day: UnitDay) -> Iterator[str]:
    first = day.baskets[0]
    owner = f" ({first.participant})" if first.participant else ""
    yield f"{first.unit}{owner}, service day {result.book.service_day}"
    yield from what_if_notice(result)
    yield from audit_notice(result, day.baskets)
    yield ""
    yield (
        f"It offered {counted(len(day.baskets), 'basket')}, and {len(day.winners):,} won. It earned "
        f"{wording.amount(day.earnings.revenue)} for {day.earnings.mwh:,.1f} MW·h. Prices are in £/MW/h."
    )
    if any(departure.left_out and departure.side == "sell" for departure in result.book.departures):
        yield (
            "Some of the day's sell orders depart from the rules and were left out. Any of this unit's are "
            "missing from what it offered, but not from what it won."
        )
    for section in (_offered(day), _won(day), _why_it_won(day), _losses(day), _rejections(day)):
        if lines := list(section):
            yield from ("", *lines)


def _offered(day: UnitDay) -> Iterator[str]:
    rows = [
        (
            each.product,
            f"{each.baskets:,}",
            f"{each.hours:.1f}",
            f"{each.max_mw:,} MW",
            _prices((each.min_price_pence, each.max_price_pence)),
        )
        for each in day.offers
    ]
    if rows:
        yield "What it offered:"
        yield from _table(("Product", "Baskets", "Hours", "Largest order", "Asking"), rows, 1)


def _won(day: UnitDay) -> Iterator[str]:
    if not day.runs:
        return
    ranked = sorted(day.runs, key=lambda run: -abs(run.earnings.revenue))
    rest = ranked[_MAX_RUNS:]
    rows = [
        (
            wording.hours(run.span),
            run.product,
            _mw(run),
            _prices(run.price_range_pence),
            wording.amount(run.earnings.revenue),
        )
        for run in day.runs
        if run not in rest
    ]
    if rest:
        revenue = wording.amount(sum(run.earnings.revenue for run in rest))
        rows.append((counted(len(rest), "smaller run"), "", "", "", revenue))
    yield "What it won:"
    yield from _table(("London time", "Product", "MW", "Clearing price", "Revenue"), rows, 2)


def _why_it_won(day: UnitDay) -> Iterator[str]:
    if not day.winners:
        return
    yield "Why it won:"
    yield (
        f"- Its contracted MW ask {wording.amount(day.surplus.asked)}, and the clearing prices pay them "
        f"{wording.amount(day.surplus.paid)}. Its surplus is {wording.both_surpluses(day.surplus)}."
    )
    if day.marginal_markets:
        markets = counted(day.marginal_markets, "market")
        yield f"- It was at the margin in {markets}, where an order of its own asked just the clearing price."
    if day.curtailed_orders:
        yield f"- It had {counted(day.curtailed_orders, 'order')} accepted only in part."


def _losses(day: UnitDay) -> Iterator[str]:
    if not day.underpayments:
        return
    worst = sorted(day.underpayments, key=lambda loss: loss.surplus.contracted)
    yield f"Paid under its ask. {UNDERPAYMENT_CAUSE}"
    for loss in worst[:_MAX_LOSSES]:
        whose = wording.basket_ids(loss.basket_ids)
        if loss.grouping is not Grouping.BASKET:
            whose = f"{'a' if loss.grouping is Grouping.CHILD else 'the'} {loss.grouping} of {whose}"
        asked, paid = wording.amount(loss.surplus.asked), wording.amount(loss.surplus.paid)
        yield (
            f"- {wording.hours(loss.span)}, {whose}: asks {asked} and is paid {paid}, "
            f"a loss of {wording.amount(-loss.surplus.contracted)}."
        )
    if more := len(worst[_MAX_LOSSES:]):
        yield f"- And {more:,} more, none of them greater."


def _rejections(day: UnitDay) -> Iterator[str]:
    if day.rejections:
        yield "Why the rest lost:"
    for each in day.rejections:
        code = f" (code {each.code})" if each.code else ""
        which = f": {wording.listed(each.basket_ids)}"
        if each.kind != "basket":
            which = f", in winning {wording.basket_ids(each.basket_ids)}"
        yield f"- {each.reason}{code}. {counted(each.count, each.kind)}{which}."


def winning_prices(result: AuditedResult, thresholds: Sequence[Threshold], note: str | None) -> Iterator[str]:
    if not thresholds:
        return
    yield from (
        "",
        "Its best rejected baskets, each cut in price by itself, and never under the service's floor:",
    )
    priced = [basket for each in thresholds for basket in each.miss.baskets]
    own = (basket for basket in result.book.baskets if basket.unit == priced[0].unit)
    if any(basket not in priced and not has_won(basket, result.outcome) for basket in own):
        yield (
            f"Each price takes many clearings, so at most {MAX_NEAR_MISSES} are sought: for the baskets that "
            "promise the most revenue for the least cut, and no two alike in offer or time."
        )
    if note:
        yield note
    cleared = ClearedDay(result) if result.rulebook.design.traits.has_baskets else None
    for each in thresholds:
        miss = each.miss
        names = wording.basket_names(miss.baskets)
        together = ", which go together" if miss.baskets[1:] else ""
        yield ""
        yield (
            f"B{names[1:]}{together}: {wording.listed(miss.products)}, {wording.hours(miss.span)}, "
            f"asking {_prices(each.price_range_pence)}."
        )
        yield f"- {_why_it_lost(result, cleared, miss.baskets)}"
        yield from (f"- {line}" for line in _finding(each))
    if not all(each.is_proven for each in thresholds if each.finding is not Finding.UNKNOWN):
        yield from ("", "These outcomes are the best that our search found, and not all are proven optimal.")


def _why_it_lost(result: AuditedResult, cleared: ClearedDay | None, baskets: Sequence[Basket]) -> str:
    basket = next(each for each in baskets if any(map(offers_mw, each.orders)))
    whose = f"Basket {basket.basket_id}: " if baskets[1:] else ""
    award = result.outcome.sell_awards[basket.parent.offers[0].order_id]
    if award.ratio:
        return f"{whose}Its parent was accepted, but no MW were contracted."
    if cleared:
        verdict, *rest = basket_reasons.verdict(cleared, basket)
        return " ".join([whose + verdict, *(line for line in rest if "our reading" in line)])
    return whose + (f"{REASONS[award.reason]} (code {award.reason})." if award.reason else "Rejected.")


def _finding(threshold: Threshold) -> Iterator[str]:
    win, loses_at = threshold.win, threshold.loses_at_pence
    loses = f"still loses at a cut of {wording.price(loses_at)}" if loses_at else "loses with no cut"
    if win is None:
        miss = threshold.miss
        if threshold.finding is Finding.NEVER:
            no_win = "It would not win" if threshold.is_proven else "Our search found no win"
            yield (
                f"{no_win} even at the lowest price that the service allows."
                if miss.max_cut_pence
                else "It already asks the lowest price that the service allows, so no cut can help it."
            )
            return
        yield f"Time ran out before a winning price was found.{f' It {loses}.' if loses_at else ''}"
        if miss.has_prospects and miss.guess_pence > loses_at:
            guess = wording.price(miss.guess_pence)
            yield f"The clearing prices suggest a cut of {guess}, which is only a guess."
        return
    wins = f"would have won at {_prices(win.price_range_pence)}, a cut of {wording.price(win.cut_pence)}"
    if len(set(threshold.price_range_pence)) > 1:
        wins = (
            f"would have won with {wording.price(win.cut_pence)} off each price, "
            f"its winning orders then asking {_prices(win.price_range_pence)}"
        )
    if threshold.finding is Finding.ALREADY_WINS:
        yield "It needs no cut: it already wins in the outcome that our search finds for the same orders."
    elif threshold.finding is Finding.EXACT:
        no_win = "it loses" if threshold.is_proven else "our search found no win"
        yield f"It {wins}. With a cut of a penny less, {no_win}."
    else:
        yield f"It {wins}, and it {loses}. Time ran out, so the least cut is known only to lie in that range."
    yield from _consequences(win)


def _consequences(win: Win) -> Iterator[str]:
    runs = [
        f"{_mw(run)} MW of {run.product} at {_prices(run.price_range_pence)} ({wording.hours(run.span)})"
        for run in win.runs[:_MAX_RUNS_OF_A_WIN]
    ]
    if more := len(win.runs[_MAX_RUNS_OF_A_WIN:]):
        runs.append(counted(more, "more run"))
    yield f"It would then be paid {wording.amount(win.revenue)}, for {wording.listed(runs)}."
    displaced = "It would displace none of the unit's own baskets."
    if win.displaced:
        names, lost = wording.basket_names(win.displaced), wording.amount(win.displaced_revenue)
        displaced = f"It would displace the unit's own {names}, worth {lost}."
    if not win.cut_pence:
        yield displaced
        return
    before, after = wording.amount(win.unit_revenue_before), wording.amount(win.unit_revenue_after)
    change = f"stay at {before}" if before == after else f"go from {before} to {after}"
    yield f"{displaced} The unit's revenue would {change}."


def _mw(run: ContractRun) -> str:
    low, high = run.mw_range
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _prices(range_pence: tuple[int, int]) -> str:
    return " to ".join(map(wording.price, dict.fromkeys(range_pence)))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        yield "  " + "  ".join(
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
