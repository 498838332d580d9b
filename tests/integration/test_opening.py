import json

import pytest

from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import HALF_PAST, NOON, ONE, OPENS, SECOND, link, rows_of, sample_event

GATE = "gates/eac/2026-11-01/"


def test_opening_publishes_the_times_the_windows_and_each_linking_notice(bare):
    bare.send("operator/linked_windows/first.csv", link(NOON, ONE))
    assert all(key.startswith(GATE + "notices/") for key in bare.contents("reports", "gates/"))

    bare.clock.time = OPENS + 59 * SECOND
    for _ in range(2):
        assert bare.invoke("open_gate", sample_event("open_schedule")) == {"service_day": "2026-11-01"}
    bare.send("operator/linked_windows/second.csv", link(HALF_PAST, "2026-11-01T14:00:00"))

    published = {key: data for key, data in bare.contents("reports", GATE).items() if "/notices/" not in key}
    gate = json.loads(published.pop(GATE + "gate.json"))
    assert (gate["opens"], gate["closes"]) == ("2026-10-17T07:00:00Z", "2026-10-31T14:00:00Z")
    assert len(rows_of(published.pop(GATE + "windows.csv"))) == 6 * 48 + 6 * 6
    assert [rows_of(published[key])[0]["deliveryStart"] for key in sorted(published)] == [NOON, HALF_PAST]


def test_a_gate_does_not_open_early(bare):
    bare.clock.time = OPENS - SECOND
    with pytest.raises(StageError, match="does not open until 2026-10-17 08:00:00 BST"):
        bare.invoke("open_gate", sample_event("open_schedule"))
    assert bare.contents("reports") == {}


@pytest.mark.parametrize("event", [{}, {"scheduled_time": "<aws.scheduler.scheduled-time>"}])
def test_an_event_that_names_no_day_is_refused(bare, event):
    with pytest.raises(StageError, match="Expected an event such as"):
        bare.invoke("open_gate", event)
