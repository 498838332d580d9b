"""How each of the operator's actions changes an auction (15.1), and when it is too late for it."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal, NoReturn

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.formats.wording import london_time
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.registration.timescales import service_day_start
from reserve_auction.market.rulebook import Rulebook

MIN_NOTICE = timedelta(minutes=1)
"""The notice that a closing time needs, so that no file received after it is checked against the old one."""

Moment = datetime | Literal["now"] | None


def refuse(auction: Auction, problem: str, wanted: str = "an auction that allows this") -> NoReturn:
    raise Refusal([Fault(f"{wanted}, but for {auction.service_day} {problem}")])


def check_not_cancelled(auction: Auction) -> None:
    if at := auction.reached.get(Milestone.CANCELLED):
        refuse(auction, f"the auction was cancelled at {london_time(at)}")


def check_contracts_unformed(auction: Auction) -> None:
    check_not_cancelled(auction)
    if Milestone.PUBLISHING in auction.reached:
        state = "have formed" if Milestone.PUBLISHED in auction.reached else "are being published"
        refuse(auction, f"the contracts {state}, and nothing can change them")


def check_changeable(auction: Auction, now: datetime, rulebook: Rulebook) -> None:
    check_contracts_unformed(auction)
    if Milestone.FINAL in auction.reached:
        refuse(auction, "the results have gone out: it can only be published or cancelled")
    check_before_the_day(auction, now, rulebook)


def check_before_the_day(auction: Auction, now: datetime, rulebook: Rulebook) -> None:
    if now >= service_day_start(auction.service_day, rulebook):
        refuse(auction, "the service day has begun: it can only be cancelled")


def with_new_attempt(auction: Auction) -> Auction:
    """Sets aside any book, result and verdict. They stay in the archive, under their own attempt."""
    kept = {
        milestone: auction.reached[milestone] for milestone in auction.reached.keys() & {Milestone.OPENED}
    }
    return replace(auction, reached=kept, attempt=auction.attempt + 1)


def with_book_changed(auction: Auction, now: datetime, rulebook: Rulebook) -> Auction:
    check_changeable(auction, now, rulebook)
    return auction if auction.takes_files else with_new_attempt(auction)


def cancelled(auction: Auction, now: datetime) -> Auction:
    check_contracts_unformed(auction)
    return replace(auction, reached=auction.reached | {Milestone.CANCELLED: now}, attempt=auction.attempt + 1)


def moved(
    auction: Auction,
    now: datetime,
    rulebook: Rulebook,
    opens: Moment,
    closes: datetime | None,
    results: Moment,
) -> Auction:
    """Moves an auction's times. None moves into the past or once it has passed: files were decided by it."""
    check_changeable(auction, now, rulebook)
    if opens:
        if now >= auction.opens:
            refuse(auction, f"the gate opened at {london_time(auction.opens)}", "a gate that is yet to open")
        auction = replace(auction, opens=_not_past(opens, now, "opening"))
    if closes:
        if now >= auction.closes:
            problem = f"it closed at {london_time(auction.closes)}: reopen it instead"
            refuse(auction, problem, "a gate that is yet to close")
        auction = _closing_at(auction, closes, now, rulebook)
    if results:
        auction = replace(auction, results_due=_not_past(results, now, "results"), results_held=True)
    return _in_order(auction, rulebook)


def reopened(auction: Auction, now: datetime, rulebook: Rulebook, until: datetime) -> Auction:
    check_changeable(auction, now, rulebook)
    if now < auction.closes:
        problem = f"it does not close until {london_time(auction.closes)}: move that time instead"
        refuse(auction, problem, "a gate that has closed")
    auction = replace(auction, shut=(*auction.shut, Window(auction.closes, now)))
    return _in_order(_closing_at(auction, until, now, rulebook), rulebook)


def _closing_at(auction: Auction, closes: datetime, now: datetime, rulebook: Rulebook) -> Auction:
    """Sets the closing time. Results keep their usual distance, unless the operator has set a later time."""
    if closes < now + MIN_NOTICE:
        expected = f"a closing time at least a minute from now, which is {london_time(now)}"
        raise Refusal([Fault(expected, value=london_time(closes), paragraph="15.1.1")])
    auction = replace(with_new_attempt(auction), closes=closes)
    if auction.results_held and auction.results_due > closes:
        return auction
    timetable, day = rulebook.timetable, auction.service_day
    usual = timetable.results.on(day) - timetable.closes.on(day)
    return replace(auction, results_due=closes + usual, results_held=False)


def _not_past(moment: datetime | Literal["now"], now: datetime, name: str) -> datetime:
    if moment == "now":
        return now
    if moment < now:
        expected = f"a time for the {name} that is not past: it is now {london_time(now)}"
        raise Refusal([Fault(expected, value=london_time(moment), paragraph="15.1.1")])
    return moment


def _in_order(auction: Auction, rulebook: Rulebook) -> Auction:
    begins = service_day_start(auction.service_day, rulebook)
    if not auction.opens < auction.closes < auction.results_due < begins:
        times = ", ".join(map(london_time, (auction.opens, auction.closes, auction.results_due, begins)))
        wanted = "the opening, the closing, the results and the start of the service day in that order"
        refuse(auction, f"they would be {times}", wanted)
    return auction
