"""On random busy dispatch, a battery that follows faithfully is paid, and one that does not is not."""

import os

import pytest

from tests.unit.settlement.battery import FAITHFUL, BusyDay, delayed
from tests.unit.settlement.busy_folders import failed_windows

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("BATTERY_SEEDS", "18")))
"""Set BATTERY_SEEDS to try more."""
UNITS = pytest.mark.parametrize(
    ("service", "in_bm"), [("QR", True), ("QR", False), ("SR", True), ("SR", False), ("BR", True)]
)


@UNITS
@pytest.mark.parametrize("seed", SEEDS)
def test_a_battery_that_lags_by_two_seconds_with_noise_never_fails(tmp_path, seed, service, in_bm):
    day, battery = BusyDay(seed, service, in_bm), list(FAITHFUL)[seed % len(FAITHFUL)]
    assert failed_windows(tmp_path, day, FAITHFUL[battery](day) + day.noise()) == {}, battery


@UNITS
@pytest.mark.parametrize("share", [0.9, 1.25])
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_battery_that_delivers_too_little_or_too_much_always_fails(tmp_path, seed, service, in_bm, share):
    day = BusyDay(seed, service, in_bm)
    failed = failed_windows(
        tmp_path, day, day.baseline_mw + share * delayed(day.asked_mw, seed % 2) + day.noise()
    )
    assert failed
    assert day.windows_with_a_level_to_meet() <= failed.keys()


@UNITS
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_battery_that_answers_after_the_response_time_always_fails(tmp_path, seed, service, in_bm):
    day = BusyDay(seed, service, in_bm)
    late = day.response + day.metering_seconds
    failed = failed_windows(tmp_path, day, day.baseline_mw + delayed(day.asked_mw, late) + day.noise())
    assert failed
    assert day.windows_with_a_call_from_rest(late) <= failed.keys()
