"""Runs settlement's state machine by its own definition over the real handlers, and sends it evidence.

The evidence is for Acme's 12 MW and Bolt's 8 MW of PQR at noon on 1 November, at £6/MW/h.
"""

import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import ROOT, rows_of, sample_event, sells
from tests.unit.settlement.cases import Case

MACHINE = json.loads((ROOT / "infra/state_machines/settlement.asl.json").read_text())
FUNCTIONS = {
    "${SurveyFunction}": ("survey", "settlement_schedule"),
    "${PlanDayFunction}": ("plan_day", "settlement_day"),
    "${AssessFunction}": ("assess", "settlement_batch"),
    "${IssueFunction}": ("issue", "settlement_account"),
    "${SumUpFunction}": ("sum_up", "settlement_sum_up"),
}
NOON = datetime(2026, 11, 1, 12, tzinfo=UTC)
ACME, BOLT = Decimal(12 * 6) / 2, Decimal(8 * 6) / 2
PAID = [(1, "Acme Ltd", ACME), (2, "Bolt plc", BOLT)]
UNITS = "auctionUnit,registeredAuctionParticipant,bmUnit\nACME-1,Acme Ltd,\nBOLT-1,Bolt plc,\n"
VAT = "name,vatRegistered,vatNumber,isOperator\nGrid,true,GB1,true\nAcme Ltd,true,GB2,\nBolt plc,true,GB3,\n"


def morning(day):
    return datetime.fromisoformat(day).replace(hour=6, tzinfo=UTC)


def settle(rig, day=None):
    """Returns the run's report. A failure is caught, or ends the run, at once."""
    rig.clock.time = morning(day) if day else rig.clock.time
    return _follow(rig, MACHINE, sample_event("settlement_schedule"))


def _follow(rig, machine, event):
    name = machine["StartAt"]
    while name:
        state = machine["States"][name]
        name = state.get("Next")
        if state["Type"] == "Map":
            inputs = (_selected(state, event, item) for item in event[state["ItemsPath"][2:]])
            outputs = [_follow(rig, state["ItemProcessor"], each) for each in inputs]
            event = event | ({state["ResultPath"][2:]: outputs} if state["ResultPath"] else {})
        elif state["Type"] == "Task":
            try:
                event = _call(rig, state["Resource"], event)
            except StageError:
                if "Catch" not in state:
                    raise
                name = state["Catch"][0]["Next"]
    return event


def _selected(state, event, item):
    sources = {"$$.Map.Item.Value": item} | {f"$.{name}": value for name, value in event.items()}
    selector = state.get("ItemSelector")
    return {name[:-2]: sources[path] for name, path in selector.items()} if selector else item


def _call(rig, resource, event):
    function, sample = FUNCTIONS[resource]
    assert sample_event(sample).keys() <= event.keys()
    return rig.invoke(function, event)


def issued(rig, prefix="operator", month="2026-11"):
    """A reader's files for a month, by name."""
    folder = f"{prefix}/settlement/{month}/"
    return {key.removeprefix(folder): data for key, data in rig.contents("outbox", folder).items()}


def payments(rig, month="2026-11"):
    """(number, provider, net) for each invoice."""
    return [
        (int(row["number"].removeprefix("SB-EAC-")), row["registeredAuctionParticipant"], Decimal(row["net"]))
        for row in rows_of(issued(rig, month=month)["payments.csv"])
    ]


def finding(unavailable="true"):
    header = "auctionUnit,deliveryStart,deliveryEnd,reason,unavailable\n"
    return header + f"ACME-1,2026-11-01T12:00,2026-11-01T12:30,Tripped,{unavailable}\n"


def accept(rig, key, text, at=None):
    receipt = rig.send(f"evidence/{key}", text, at)
    assert receipt["faults"] == []
    return receipt


def hold_auction(rig):
    accept(rig, "operator/vat.csv", VAT)
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)))
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    rig.finish()


def evidence_of(unit, mw, level=None):
    case = Case(None, NOON)
    case.declare(mw=mw, unit=unit)
    case.baseline(unit=unit)
    case.meter(level, unit=unit)
    return {name: case.content(name) for name in case.files}


def send_delivery_evidence(rig, bolts_level=None):
    """Both units declare in time, and send their metering that evening."""
    files = {"acme": evidence_of("ACME-1", 12), "bolt": evidence_of("BOLT-1", 8, bolts_level)}
    for name, hours in (("availability.csv", -3), ("baselines.csv", -2), ("metering/meter.csv", 6)):
        for sender, own in files.items():
            accept(rig, f"providers/{sender}/{name}", own[name], NOON + timedelta(hours=hours))
    return files
