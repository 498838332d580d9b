"""Failures are injected into the writes of each step of a scenario. A retry must end as a clean run does.

Only times, skipped ids and unused drafts may differ.

The writes are found by recording the clean run, so a new one is tried with no change here. As a rule
one write from each site is failed, and the other failures are sampled. FAULTS_SEED changes the choices, and
FAULTS=all gives every failure to every write.
"""

import gzip
import io
import json
import os
import random
import re
import zipfile
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from types import SimpleNamespace

import pytest
from botocore.awsrequest import AWSResponse
from moto.core.botocore_stubber import BotocoreStubber, MockRawResponse
from moto.core.models import botocore_stubber

from reserve_auction.market.grouping import group_by
from reserve_auction.portal import publication
from reserve_auction.settlement.steps import evidence_intake
from reserve_auction.stages.auction import clearing
from reserve_auction.stages.intake import validation
from reserve_auction.stages.schedules import timekeeper
from reserve_auction.stages.telemetry import StageError
from tests.integration.conftest import RESOURCES
from tests.integration.fault_injection import (
    THROTTLED,
    Call,
    Fatal,
    Injection,
    Interceptor,
    Killed,
    Overtaken,
    Refused,
    Resent,
    Throttled,
    Unacknowledged,
    keep_to_one_thread,
    side_by_side,
)
from tests.integration.onlooker import (
    AWARDS,
    FRONT_PAGE,
    IDS,
    check_nothing_is_half_done,
    stored,
    what_counts,
)
from tests.integration.rig import DAY, emitted_metrics
from tests.integration.scenario import STEPS, Step, run_scenario
from tests.integration.settlement_rig import PAID, payments

IS_EXHAUSTIVE = os.environ.get("FAULTS") == "all"
SEED = os.environ.get("FAULTS_SEED", "0")
ALARMED = set(re.findall(r'"MetricName": "(\w+)"', json.dumps(RESOURCES))) - {"Sweeps"}


class CheckingEveryWrite(Injection):
    """Checks the stack after every write."""

    is_clean_run = True

    def __init__(self, rig):
        self.rig = rig

    def after(self, interceptor, number, call):
        if call.parameters.get("Bucket") != "archive" and call.is_write:
            try:
                check_consistent(self.rig)
            except Exception as error:  # noqa: BLE001
                pytest.fail(f"After {call}: {error!r}")  # The handler would hide any ordinary exception.


@dataclass
class Recording:
    """A step, the stack as it found it, and how it went with no failure."""

    step: Step
    restore: object
    before: dict
    calls: list[Call] = field(default_factory=list)
    ids_taken: int = 0
    clean_ends: dict = field(default_factory=dict)
    tried: set = field(default_factory=set)

    @property
    def writes(self):
        return [number for number, call in enumerate(self.calls) if call.is_write]


class Trial:
    """One trial of a recorded step, of as many attempts as it needs."""

    def __init__(self, rig, recording):
        self.rig, self.recording = rig, recording
        recording.restore(rig)
        rig.interceptor.messages.clear()
        self.metrics, self.reply, self.calls = set(), None, []

    def attempt(self, injection, run=None):
        """Returns whether it succeeded."""
        printed, is_done = io.StringIO(), False
        with suppress(Killed), self.rig.interceptor.intercepting(injection) as self.calls:
            with suppress(StageError), redirect_stdout(printed):
                self.reply, is_done = (run or self.recording.step.attempt)(self.rig), True
            self.metrics |= emitted_metrics(
                printed.getvalue()
            ).keys()  # A function that is killed reports none.
        return is_done

    def wait(self):
        self.rig.clock.time += self.recording.step.retried_after

    def end(self):
        return SimpleNamespace(
            state=what_counts(stored(self.rig), self.recording.before, self.reply),
            messages=set(self.rig.interceptor.messages),
            metrics=self.metrics,
        )


_OF_A_RESULT = re.compile(r"^(reports/|catalogue/|tables/|archive/|index\.html)|/results/")
_checked = set()


def check_consistent(rig):
    """Checks that nothing is half done, unless this state has been checked before."""
    objects = rig.cloud.objects("reports") | rig.cloud.objects("outbox")
    view = (
        *((key, versions[-1].etag) for key, versions in objects.items() if _OF_A_RESULT.search(key)),
        *((key, *item.attrs) for key, item in rig.cloud.items().items() if key[0] in ("Auction", "Contract")),
    )
    if view not in _checked:
        with rig.interceptor.intercepting(None):
            check_nothing_is_half_done(rig)
        _checked.add(view)


def ids_allocated(state):
    return int(json.loads(state.get((*IDS, "allocated"), '{"N": 0}'))["N"])


def clean_end(rig, recording, *, is_later=False, skips_ids=False):
    """Returns a clean run's end state. A retry comes later and takes fresh ids, so this can do the same."""
    if (is_later, skips_ids) not in recording.clean_ends:
        trial = Trial(rig, recording)
        if is_later:
            trial.wait()
        if skips_ids:
            rig.platform.log.allocate_ids(recording.ids_taken)
        assert trial.attempt(Injection())
        recording.clean_ends[is_later, skips_ids] = trial.end()
    return recording.clean_ends[is_later, skips_ids]


def differences(rig, recording, end, may_be_stale=()):
    """Returns how `end` differs from the nearest clean one. Each thing may be dated by attempt or retry."""
    found = []
    for skips_ids in (False, True) if recording.ids_taken else (False,):
        ends = []
        for is_later in (False, True):
            ends.append(clean := clean_end(rig, recording, is_later=is_later, skips_ids=skips_ids))
            wrong = [
                *(
                    f"missing or extra: {name}"
                    for name in (end.state.keys() ^ clean.state.keys()) - {*may_be_stale}
                ),
                *(
                    f"differs: {name}"
                    for name, value in end.state.items()
                    if name not in may_be_stale and all(each.state.get(name, ...) != value for each in ends)
                ),
                *(f"not sent as it should be: {each}" for each in _wrong_messages(end, clean)),
                *(f"no metric for its alarm: {name}" for name in clean.metrics & ALARMED - end.metrics),
            ]
            if not wrong:
                return []
            found.append(wrong)
    return min(found, key=len)


def _wrong_messages(end, clean):
    """Returns the messages that differ. The outbox is the record, so one may be lost if that is counted."""
    return (
        end.messages - clean.messages if "NotificationsLost" in end.metrics else end.messages ^ clean.messages
    )


def run_with(rig, recording, injection):
    """Returns what is wrong once the step has met the injection and, if it failed, has been retried."""
    trial, call = Trial(rig, recording), recording.calls[injection.at]

    def second_run():
        trial.wait()
        assert trial.attempt(Injection())

    rig.interceptor.second_run = second_run
    is_done = trial.attempt(injection)
    check_consistent(rig)
    # These alarms tell the operator to rerun the stage.
    if not is_done or "ReceiptsNotSent" in trial.metrics:
        assert not isinstance(injection, Overtaken | Resent), (
            f"{type(injection).__name__} failed it at {call}"
        )
        # Most writes, if refused, leave just what the one before left by going unacknowledged.
        left = hash(
            (*stored(rig).items(), frozenset(rig.interceptor.messages), frozenset(trial.metrics & ALARMED))
        )
        if left in recording.tried:
            return []
        recording.tried.add(left)
        trial.wait()
        assert trial.attempt(Injection(), recording.step.retry), f"The retry failed after {call}"
        check_consistent(rig)
    # The page alone may be left for the next change to mend, so that it holds up no receipt and no close.
    may_be_stale = [FRONT_PAGE] if "FrontPagesLeftStale" in trial.metrics else []
    wrong = differences(rig, recording, trial.end(), may_be_stale)
    return [f"{type(injection).__name__} at call {injection.at}, {call}: {each}" for each in wrong[:4]]


def check_each(rig, recording, injections):
    if wrong := [each for injection in injections for each in run_with(rig, recording, injection)]:
        pytest.fail("\n".join(wrong), pytrace=False)


def _contents(files):
    return tuple(files.items())


def cached(make, key_of, made):
    """Caches `make`. A report's pages and Parquet cost more than all its writes, and depend only on files."""

    def make_once(*given):
        if (key := (make, key_of(*given))) not in made:
            made[key] = make(*given)
        return made[key]

    return make_once


def in_this_process(platform, work):
    """Saves a fork for each attempt. test_gate.py has the failures of the real sandbox."""
    return work(SimpleNamespace(ask=lambda question, *arguments: question(platform, *arguments)))


@pytest.fixture(scope="module")
def shared(empty_stack):
    return SimpleNamespace(
        interceptor=Interceptor(empty_stack[0].clients), recordings={}, made={}, ending=None
    )


@pytest.fixture
def recordings(bare, shared, monkeypatch, caplog):
    """The recorded steps by name. The scenario has one clean run, for all the tests."""
    keep_to_one_thread(monkeypatch)
    for module in (validation, evidence_intake):
        monkeypatch.setattr(module, "run_in_sandbox", in_this_process)
    for name, key in (
        ("parquet_files", _contents),
        ("day_pages", lambda day, *rest: (_contents(day.files), rest)),
    ):
        monkeypatch.setattr(publication, name, cached(getattr(publication, name), key, shared.made))
    engine = clearing.clear
    monkeypatch.setattr(clearing, "clear", lambda *given: replace(engine(*given), seconds=0.0))
    monkeypatch.setattr(timekeeper, "current_auctions", lambda platform, _: platform.auctions.on_each([DAY]))
    # The clock is still, so dead letters that have been looked at would never come back.
    monkeypatch.setattr("reserve_auction.aws.queues._HIDDEN_WHILE_READ_S", 0)
    bare.interceptor = shared.interceptor

    def record(name, step):
        recording = Recording(step, bare.save(), stored(bare))
        trial = Trial(bare, recording)
        is_done = trial.attempt(CheckingEveryWrite(bare))
        assert is_done and [each.msg for each in caplog.records if each.levelname == "ERROR"] == [], name
        recording.calls, recording.clean_ends[False, False] = trial.calls, trial.end()
        recording.ids_taken = ids_allocated(stored(bare)) - ids_allocated(recording.before)
        shared.recordings[name] = recording
        return trial.reply

    if shared.ending is None:
        shared.ending = False
        run_scenario(bare, record)
        shared.ending = bare.save()
    assert shared.ending, "The clean run failed in an earlier test"
    shared.ending(bare)
    return shared.recordings


def chosen_writes(recordings, name):
    """Of the writes that one function makes from one site, in whichever step, the seed picks one."""
    if IS_EXHAUSTIVE:
        return recordings[name].writes
    writes = [(each, number) for each, recording in recordings.items() for number in recording.writes]
    sites = group_by(
        writes, lambda at: (recordings[at[0]].step.function, recordings[at[0]].calls[at[1]].site)
    )
    picks = map(random.Random(SEED).choice, sites.values())
    return sorted(number for each, number in picks if each == name)


def test_the_clean_run_ends_in_the_right_contracts_and_payments(bare, recordings):
    assert (bare.awards(), payments(bare)) == (AWARDS, PAID)
    assert tuple(recordings) == STEPS and all(recording.writes for recording in recordings.values())


@pytest.mark.parametrize("name", STEPS)
def test_a_step_whose_write_fails_before_or_after_taking_effect_ends_as_a_calm_one(bare, recordings, name):
    recording = recordings[name]
    injections = [kind(at) for at in chosen_writes(recordings, name) for kind in (Refused, Unacknowledged)]
    check_each(bare, recording, injections)


@pytest.mark.parametrize("name", STEPS)
def test_so_does_one_that_is_killed_or_throttled_or_whose_write_is_sent_twice(bare, recordings, name):
    recording, chance = recordings[name], random.Random(SEED + name)
    places = {Fatal: recording.writes, Resent: recording.writes, Throttled: range(len(recording.calls))}
    injections = [
        kind(at) for kind, all_ in places.items() for at in (all_ if IS_EXHAUSTIVE else [chance.choice(all_)])
    ]
    check_each(bare, recording, injections)


RACED = STEPS if IS_EXHAUSTIVE else ("close", "publish", "issue")


@pytest.mark.parametrize("name", RACED)
def test_a_run_that_a_second_overtakes_at_any_write_ends_as_one_run(bare, recordings, name):
    injections = map(Overtaken, chosen_writes(recordings, name))
    check_each(bare, recordings[name], injections)


@pytest.mark.filterwarnings("ignore:No application metrics")
@pytest.mark.parametrize("odds", [1, 0.4], ids=["write for write", "by chance"])
@pytest.mark.parametrize("name", RACED)
def test_two_runs_side_by_side_end_as_one(bare, recordings, name, odds):
    recording, chance = recordings[name], random.Random(SEED + name)
    trial = Trial(bare, recording)

    def run(turns):
        with bare.interceptor.intercepting(turns):
            trial.reply = recording.step.attempt(bare)

    assert trial.attempt(None, lambda _: side_by_side(run, lambda: chance.random() < odds) or trial.reply)
    check_consistent(bare)
    assert differences(bare, recording, trial.end()) == []


def test_the_sdk_rides_out_throttling_in_the_middle_of_a_publication(bare, recordings, monkeypatch):
    """From half way, each call is turned away twice. These replies go through botocore's own retries."""
    recording, tries = recordings["publish"], count()
    half = len(recording.calls) // 2

    def throttle(request, event_name, **_):
        if (number := next(tries)) < half or (number - half) % 3 == 2:
            return stubber(event_name, request)
        if ".s3." in event_name:
            status, body = 503, f"<Error><Code>{THROTTLED['s3']}</Code></Error>"
        else:
            status, body = 400, json.dumps({"__type": "ThrottlingException"})
        return AWSResponse(request.url, status, {}, MockRawResponse(body))

    stubber = BotocoreStubber.__call__.__get__(botocore_stubber)
    monkeypatch.setattr(BotocoreStubber, "__call__", lambda _, **given: throttle(**given))
    monkeypatch.setattr("botocore.endpoint.time", SimpleNamespace(sleep=lambda _: None))
    trial = Trial(bare, recording)
    bare.cloud.over_http = True
    assert trial.attempt(Injection())
    assert next(tries) > 2 * half
    assert trial.end().state == clean_end(bare, recording).state


def _versioned(key, data):
    """The object as a later release would write it, or None if it states no version."""
    if key.endswith(".zip"):
        with zipfile.ZipFile(packed := io.BytesIO(data), "a") as archive:
            stated, archive.comment = archive.comment, b"99"
        return packed.getvalue() if stated else None
    if key.endswith(".gz"):
        return (newer := _versioned("", gzip.decompress(data))) and gzip.compress(newer)
    newer, found = re.subn(rb'^(\{\s*"format_version": ?)\d+', rb"\g<1>99", data)
    return newer if found else None


def test_a_step_refuses_each_kind_of_document_that_a_later_release_has_written(bare, recordings, caplog):
    readings = {}
    for recording in recordings.values():
        for call in (call for call in recording.calls if call.operation == "GetObject"):
            place = call.parameters["Bucket"], call.parameters["Key"]
            if place[1].endswith("/clearing.json"):
                continue  # The published copy is only compared with the archive's.
            if place in recording.before and (newer := _versioned(place[1], recording.before[place])):
                kind = re.sub(r"[0-9a-f]{32}|(?<=^evidence/).*|[-0-9]+", "", place[1])
                readings.setdefault(kind, (recording, place, newer))
    assert len(readings) > 10
    for recording, (bucket, key), newer in readings.values():
        trial = Trial(bare, recording)
        bare.s3.put_object(Bucket=bucket, Key=key, Body=newer)
        caplog.clear()
        is_done = trial.attempt(Injection())
        assert "is in format version 99, but this release reads only up to" in caplog.text, key
        assert not is_done or "FrontPagesLeftStale" in trial.metrics, key
