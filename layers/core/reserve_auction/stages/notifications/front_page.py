"""Keeps the portal's front page up with the gates."""

from reserve_auction.portal.front_page import refresh_front_page
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, log_failure


def show_front_page(platform: Platform) -> None:
    """A failure is only noted: a page must not hold up a receipt or a close. The next change mends it."""
    try:
        refresh_front_page(platform.reports, platform.rulebook, platform.clock.now())
    except Exception as error:  # noqa: BLE001
        log_failure(error)
        emit_metric("FrontPagesLeftStale")
