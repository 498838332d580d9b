"""Runs consecutive service days through the local stack, with events and schedules that misbehave.

Files are replaced, withdrawn, refused and late. S3's events come twice, out of order and after the close.
Schedules fire twice, late or never. Receipts, books, contracts, statements and invoices are then checked.

Half way, the stack is exported and the market carries on in a new one. At the end it prints what it checked.
The seed fixes what is sent and how it is delivered, but not how the functions race.
"""

import argparse
import logging
import signal
import sys
from datetime import date

from reserve_auction.aws.remote_stack import RemoteError
from reserve_auction.market.faults import Refusal
from reserve_auction_local.errors import LocalStackError
from reserve_auction_local.starting import fresh_stack
from tests.soak import checks
from tests.soak.deployed_stack import SoakFailure
from tests.soak.runner import SEARCH_SECONDS, SoakRun


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--days", type=int, default=35, help="how many service days (35)")
    parser.add_argument(
        "--first", type=date.fromisoformat, default="2026-10-01", help="the first (2026-10-01)"
    )
    parser.add_argument("--rules", default="eac", help="the rulebook (eac)")
    parser.add_argument("--seed", type=int, default=1, help="(1)")
    given = parser.parse_args()
    if given.days < 1:
        parser.error("--days must be at least 1")
    logging.getLogger("samtranslator").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with fresh_stack(SEARCH_SECONDS, rules=given.rules) as stack:
            soak = SoakRun(stack.deployment, given.first, given.days, given.seed)
            soak.play()
            print(f"Events: {_tally(soak.uploader.fates)}", file=sys.stderr)
            print(f"Schedules: {_tally(soak.firings)}", file=sys.stderr)
            print(f"{soak.runs} runs succeeded, none failed, and there is no dead letter.")
            for check in checks.ALL:
                print(check(soak), flush=True)
    except (SoakFailure, LocalStackError, RemoteError, Refusal) as failure:
        sys.exit(f"The soak failed, with seed {given.seed}. {failure}")


def _tally(counts):
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


if __name__ == "__main__":
    main()
