"""One eventful day and its settlement, as a series of steps that are each one call of one function.

20 MW is bid at £10. ACME-1's 12 MW at £4 and BOLT-1's 8 MW at £6, which is admitted late, win at £6.
"""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

from reserve_auction.settlement.store.records import read_survey
from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import (
    CLOSES,
    DAY,
    MINUTE,
    NOON,
    ONE,
    OPENS,
    SECOND,
    WITH_AN_AGENT,
    buys,
    link,
    sample_event,
    sells,
    withdrawal,
)
from tests.integration.settlement_rig import UNITS, evidence_of, finding, morning, send_delivery_evidence

STEPS = (
    *("register", "buy orders", "open", "sell orders", "agent's orders", "refused file", "withdrawal"),
    *("linking notice", "operator's withdrawal", "revised register", "cancel orders", "refuse", "move"),
    *("timekeeper", "reopen", "admit", "rerun", "close", "clear", "audit", "results", "publish"),
    *("revise", "publish revision", "cancel auction", "provider's evidence", "operator's evidence"),
    *("settle", "survey", "plan", "assess", "issue", "sum up"),
)


class Step(NamedTuple):
    """One call of one function, and how it is retried."""

    function: str
    attempt: Callable
    """Takes the rig, and returns what is handed on. Raises `StageError` if the failure is plain to see."""
    retry: Callable
    retried_after: timedelta = 2 * SECOND


def task(function, event=None):
    """Returns a step that Step Functions or the scheduler retries."""

    def attempt(rig):
        return rig.invoke(function, event)

    return Step(function, attempt, attempt)


def intake(rig, key, text):
    """Returns a step that takes in a file, and that SQS retries."""
    event = {"Records": [rig.take_message(rig.put(key, text))]}

    def attempt(rig):
        if rig.invoke("intake", event)["batchItemFailures"]:
            raise StageError("The message is left on the queue")

    return Step("intake", attempt, attempt)


def control(rig, request, **terms):
    """Returns an action. The operator asks again only if nothing was logged. The timekeeper does the rest."""
    event = rig.request(request, **terms)

    def attempt(rig):
        assert rig.invoke("control", event)["faults"] == []

    def retry(rig):
        if rig.platform.actions.find(event["action_id"]) is None:
            attempt(rig)
        rig.invoke("timekeeper", sample_event("timekeeper_schedule"))

    return Step("control", attempt, retry, 2 * MINUTE)


def timekeeper():
    def attempt(rig):
        rig.invoke("timekeeper", sample_event("timekeeper_schedule"))

    return Step("timekeeper", attempt, attempt, MINUTE)


def survey():
    """Returns settlement's survey, which reports any evidence that lacks a receipt for the next run."""

    def attempt(rig):
        reply = rig.invoke("survey", sample_event("settlement_schedule"))
        with rig.interceptor.intercepting(None):
            if read_survey(rig.platform.archive, reply["run"]).unanswered:
                raise StageError("An upload has no receipt")
        return reply

    return Step("survey", attempt, attempt)


def run_scenario(rig, run_step):
    """Runs the scenario. `run_step` is given each name and step, and returns what the step hands on."""
    _until_the_close(rig, run_step)
    _from_the_close(rig, run_step)
    _settlement(rig, run_step)


def _until_the_close(rig, run_step):
    register, acme = "operator/register/register.csv", "providers/acme/orders.csv"
    run_step("register", intake(rig, register, WITH_AN_AGENT))
    run_step("buy orders", intake(rig, "operator/buy_orders/bids.csv", buys((20, 10, NOON))))
    rig.clock.time = OPENS
    run_step("open", task("open_gate", sample_event("open_schedule")))
    run_step("sell orders", intake(rig, acme, sells(("ACME-1", 1, 1, "PBR"), ("ACME-2", 3, 1, "PQR", ONE))))
    run_step("agent's orders", intake(rig, "providers/desk/for/acme/orders.csv", sells(("ACME-1", 12, 4))))
    run_step("refused file", intake(rig, acme, sells(("ACME-1", 99, 1))))
    gone = withdrawal(f"{DAY},ACME-1,Balancing Reserve")
    run_step("withdrawal", intake(rig, "providers/acme/withdrawals/x.csv", gone))
    # The link voids ACME-2's order, its withdrawal revives it, and the register voids it for good.
    run_step("linking notice", intake(rig, "operator/linked_windows/x.csv", link(ONE, f"{DAY}T14:00:00")))
    gone = f"serviceDay,withdraw\n{DAY},linked_windows"
    run_step("operator's withdrawal", intake(rig, "operator/withdrawals/x.csv", gone))
    run_step(
        "revised register", intake(rig, register, WITH_AN_AGENT.replace("ACME-2,PQR,50", "ACME-2,PQR,2"))
    )
    ids = rig.send("providers/bolt/slip.csv", sells(("BOLT-1", 20, 1)))["ids"]
    order_ids = [str(each["id"]) for each in ids if each["column"] == "orderID"]
    run_step("cancel orders", control(rig, "cancel_orders", order_ids=order_ids))
    stuck = rig.note_arrival(rig.put("providers/bolt/stuck.csv", sells(("BOLT-1", 20, 1))))
    run_step("refuse", control(rig, "refuse", upload_id=stuck))
    run_step("move", control(rig, "move", closes=CLOSES + 10 * MINUTE))


def _from_the_close(rig, run_step):
    rig.clock.time = CLOSES + 10 * MINUTE
    run_step("timekeeper", timekeeper())
    late = rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    run_step("reopen", control(rig, "reopen", until=CLOSES + 20 * MINUTE))
    run_step("admit", control(rig, "admit", upload_id=late["upload_id"]))
    # Intake never hears of this one, so only the close can answer it.
    unheard = rig.put("providers/acme/more.csv", sells(("ACME-1", 1, 1, "PBR")), CLOSES + 19 * MINUTE)
    rig.sqs.send_message(QueueUrl=rig.dead_letter_url, MessageBody=unheard.event)
    rig.clock.time = CLOSES + 21 * MINUTE
    run_step("rerun", control(rig, "rerun", afresh=True))
    state = sample_event("close_schedule")
    for function in ("close", "clear", "audit", "results", "publish"):
        state = run_step(function, task(function, state))
    run_step("revise", control(rig, "revise", corrections={"ACME-1": {"postCode": "AB1"}}))
    run_step("publish revision", task("publish", state))
    run_step("cancel auction", control(rig, "cancel_auction", service_day=DAY + timedelta(days=1)))


def _settlement(rig, run_step):
    declared = evidence_of("ACME-1", 12)["availability.csv"]
    run_step("provider's evidence", intake(rig, "evidence/providers/acme/availability.csv", declared))
    send_delivery_evidence(rig)
    run_step("operator's evidence", intake(rig, "evidence/operator/finding.csv", finding("false")))
    rig.note_arrival(rig.put("evidence/operator/units.csv", UNITS))
    rig.clock.time = morning("2026-12-24")
    run_step("settle", control(rig, "settle"))
    run = run_step("survey", survey())
    (day,) = run["days"]
    (batch,) = run_step("plan", task("plan_day", day))["batches"]
    run_step("assess", task("assess", {"batch": batch}))
    acme, bolt = ({"run": run["run"], "account": account} for account in run["accounts"])
    accounts = [run_step("issue", task("issue", acme)), rig.invoke("issue", bolt)]
    run_step("sum up", task("sum_up", {"run": run["run"], "accounts": accounts}))
