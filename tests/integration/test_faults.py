"""Mishaps befall the writes of every step of a story. After a retry, all must be as after a calm run.

The writes are found by listening to the calm run, so a new one is tried with no change here. As a rule
one write from each site is failed, and the other mishaps are sampled. FAULTS_SEED changes the choices, and
FAULTS=all gives every mishap to every write.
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
    Killed,
    Mishap,
    Overtaken,
    Refused,
    Resent,
    Throttled,
    Unacknowledged,
    Wiretap,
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
from tests.integration.rig import DAY, measured
from tests.integration.scenario import STEPS, Step, tell
from tests.integration.settlement_rig import PAID, payments

IS_EXHAUSTIVE = os.environ.get("FAULTS") == "all"
SEED = os.environ.get("FAULTS_SEED", "0")
ALARMED = set(re.findall(r'"MetricName": "(\w+)"', json.dumps(RESOURCES))) - {"Sweeps"}


class Watchful(Mishap):
    """Looks at the stack after every write."""

    is_calm = True

    def __init__(self, rig):
        self.rig = rig

    def after(self, tap, number, call):
        if call.parameters.get("Bucket") != "archive" and call.is_write:
            try:
                look(self.rig)
            except Exception as error:  # noqa: BLE001
                pytest.fail(f"After {call}: {error!r}")  # The handler would hide any ordinary exception.


@dataclass
class Scene:
    """A step, the stack as it found it, and how it went when all was calm."""

    step: Step
    restore: object
    before: dict
    calls: list[Call] = field(default_factory=list)
    ids_taken: int = 0
    calm_ends: dict = field(default_factory=dict)
    tried: set = field(default_factory=set)

    @property
    def writes(self):
        return [number for number, call in enumerate(self.calls) if call.is_write]


class Take:
    """One go at a scene, of as many attempts as it needs."""

    def __init__(self, rig, scene):
        self.rig, self.scene = rig, scene
        scene.restore(rig)
        rig.tap.messages.clear()
        self.metrics, self.reply, self.calls = set(), None, []

    def attempt(self, mishap, run=None):
        """Returns whether it succeeded."""
        printed, is_done = io.StringIO(), False
        with suppress(Killed), self.rig.tap.listening(mishap) as self.calls:
            with suppress(StageError), redirect_stdout(printed):
                self.reply, is_done = (run or self.scene.step.attempt)(self.rig), True
            self.metrics |= measured(printed.getvalue()).keys()  # A function that is killed reports none.
        return is_done

    def wait(self):
        self.rig.clock.time += self.scene.step.retried_after

    def end(self):
        return SimpleNamespace(
            state=what_counts(stored(self.rig), self.scene.before, self.reply),
            messages=set(self.rig.tap.messages),
            metrics=self.metrics,
        )


_OF_A_RESULT = re.compile(r"^(reports/|catalogue/|tables/|archive/|index\.html)|/results/")
_looked_at = set()


def look(rig):
    """Does not look twice at the same thing."""
    objects = rig.cloud.objects("reports") | rig.cloud.objects("outbox")
    view = (
        *((key, versions[-1].etag) for key, versions in objects.items() if _OF_A_RESULT.search(key)),
        *((key, *item.attrs) for key, item in rig.cloud.items().items() if key[0] in ("Auction", "Contract")),
    )
    if view not in _looked_at:
        with rig.tap.listening(None):
            check_nothing_is_half_done(rig)
        _looked_at.add(view)


def ids_allocated(state):
    return int(json.loads(state.get((*IDS, "allocated"), '{"N": 0}'))["N"])


def calm_end(rig, scene, *, is_later=False, skips_ids=False):
    """A retry comes later, and takes fresh ids. So it is compared with calm runs that do the same."""
    if (is_later, skips_ids) not in scene.calm_ends:
        take = Take(rig, scene)
        if is_later:
            take.wait()
        if skips_ids:
            rig.platform.log.allocate_ids(scene.ids_taken)
        assert take.attempt(Mishap())
        scene.calm_ends[is_later, skips_ids] = take.end()
    return scene.calm_ends[is_later, skips_ids]


def departures(rig, scene, end, may_be_stale=()):
    """How `end` differs from the nearest calm one. Each thing may be dated by the attempt or by the retry."""
    found = []
    for skips_ids in (False, True) if scene.ids_taken else (False,):
        ends = []
        for is_later in (False, True):
            ends.append(calm := calm_end(rig, scene, is_later=is_later, skips_ids=skips_ids))
            wrong = [
                *(
                    f"missing or extra: {name}"
                    for name in (end.state.keys() ^ calm.state.keys()) - {*may_be_stale}
                ),
                *(
                    f"differs: {name}"
                    for name, value in end.state.items()
                    if name not in may_be_stale and all(each.state.get(name, ...) != value for each in ends)
                ),
                *(f"not sent as it should be: {each}" for each in _astray(end, calm)),
                *(f"no metric for its alarm: {name}" for name in calm.metrics & ALARMED - end.metrics),
            ]
            if not wrong:
                return []
            found.append(wrong)
    return min(found, key=len)


def _astray(end, calm):
    """The outbox is the record, so a message may be lost if the loss is counted."""
    return (
        end.messages - calm.messages if "NotificationsLost" in end.metrics else end.messages ^ calm.messages
    )


def suffer(rig, scene, mishap):
    """Returns what is wrong once the step has met the mishap and, if it failed, has been retried."""
    take, call = Take(rig, scene), scene.calls[mishap.at]

    def rival():
        take.wait()
        assert take.attempt(Mishap())

    rig.tap.rival = rival
    is_done = take.attempt(mishap)
    look(rig)
    # These alarms tell the operator to rerun the stage.
    if not is_done or "ReceiptsNotSent" in take.metrics:
        assert not isinstance(mishap, Overtaken | Resent), f"{type(mishap).__name__} failed it at {call}"
        # Most writes, if refused, leave just what the one before left by going unacknowledged.
        left = hash((*stored(rig).items(), frozenset(rig.tap.messages), frozenset(take.metrics & ALARMED)))
        if left in scene.tried:
            return []
        scene.tried.add(left)
        take.wait()
        assert take.attempt(Mishap(), scene.step.retry), f"The retry failed after {call}"
        look(rig)
    # The page alone may be left for the next change to mend, so that it holds up no receipt and no close.
    may_be_stale = [FRONT_PAGE] if "FrontPagesLeftStale" in take.metrics else []
    wrong = departures(rig, scene, take.end(), may_be_stale)
    return [f"{type(mishap).__name__} at call {mishap.at}, {call}: {each}" for each in wrong[:4]]


def check_each(rig, scene, mishaps):
    if wrong := [each for mishap in mishaps for each in suffer(rig, scene, mishap)]:
        pytest.fail("\n".join(wrong), pytrace=False)


def _contents(files):
    return tuple(files.items())


def remembering(make, key_of, made):
    """Making a report's pages and Parquet costs more than all its writes, and depends only on its files."""

    def make_once(*given):
        if (key := (make, key_of(*given))) not in made:
            made[key] = make(*given)
        return made[key]

    return make_once


def in_this_process(platform, work):
    """Saves a fork for each attempt. test_gate.py has the failures of the real quarantine."""
    return work(SimpleNamespace(ask=lambda question, *arguments: question(platform, *arguments)))


@pytest.fixture(scope="module")
def told(empty_stack):
    return SimpleNamespace(tap=Wiretap(empty_stack[0].clients), scenes={}, made={}, ending=None)


@pytest.fixture
def scenes(bare, told, monkeypatch, caplog):
    """By the names of their steps. The story is told calmly once, for all the tests."""
    keep_to_one_thread(monkeypatch)
    for module in (validation, evidence_intake):
        monkeypatch.setattr(module, "in_quarantine", in_this_process)
    for name, key in (
        ("parquet_files", _contents),
        ("day_pages", lambda day, *rest: (_contents(day.files), rest)),
    ):
        monkeypatch.setattr(publication, name, remembering(getattr(publication, name), key, told.made))
    engine = clearing.clear
    monkeypatch.setattr(clearing, "clear", lambda *given: replace(engine(*given), seconds=0.0))
    monkeypatch.setattr(timekeeper, "auctions_in_hand", lambda platform, _: platform.auctions.on_each([DAY]))
    # The clock is still, so dead letters that have been looked at would never come back.
    monkeypatch.setattr("reserve_auction.aws.queues._HIDDEN_WHILE_READ_S", 0)
    bare.tap = told.tap

    def take_calmly(name, step):
        scene = Scene(step, bare.save(), stored(bare))
        take = Take(bare, scene)
        is_done = take.attempt(Watchful(bare))
        assert is_done and [each.msg for each in caplog.records if each.levelname == "ERROR"] == [], name
        scene.calls, scene.calm_ends[False, False] = take.calls, take.end()
        scene.ids_taken = ids_allocated(stored(bare)) - ids_allocated(scene.before)
        told.scenes[name] = scene
        return take.reply

    if told.ending is None:
        told.ending = False
        tell(bare, take_calmly)
        told.ending = bare.save()
    assert told.ending, "The calm run failed in an earlier test"
    told.ending(bare)
    return told.scenes


def chosen_writes(scenes, name):
    """Of the writes that one function makes from one site, in whichever step, the seed picks one."""
    if IS_EXHAUSTIVE:
        return scenes[name].writes
    writes = [(each, number) for each, scene in scenes.items() for number in scene.writes]
    sites = group_by(writes, lambda at: (scenes[at[0]].step.function, scenes[at[0]].calls[at[1]].site))
    picks = map(random.Random(SEED).choice, sites.values())
    return sorted(number for each, number in picks if each == name)


def test_the_calm_story_ends_in_the_right_contracts_and_payments(bare, scenes):
    assert (bare.awards(), payments(bare)) == (AWARDS, PAID)
    assert tuple(scenes) == STEPS and all(scene.writes for scene in scenes.values())


@pytest.mark.parametrize("name", STEPS)
def test_a_step_whose_write_fails_before_or_after_taking_effect_ends_as_a_calm_one(bare, scenes, name):
    scene = scenes[name]
    mishaps = [kind(at) for at in chosen_writes(scenes, name) for kind in (Refused, Unacknowledged)]
    check_each(bare, scene, mishaps)


@pytest.mark.parametrize("name", STEPS)
def test_so_does_one_that_is_killed_or_throttled_or_whose_write_is_sent_twice(bare, scenes, name):
    scene, chance = scenes[name], random.Random(SEED + name)
    places = {Fatal: scene.writes, Resent: scene.writes, Throttled: range(len(scene.calls))}
    mishaps = [
        kind(at) for kind, all_ in places.items() for at in (all_ if IS_EXHAUSTIVE else [chance.choice(all_)])
    ]
    check_each(bare, scene, mishaps)


RACED = STEPS if IS_EXHAUSTIVE else ("close", "publish", "issue")


@pytest.mark.parametrize("name", RACED)
def test_a_run_that_a_second_overtakes_at_any_write_ends_as_one_run(bare, scenes, name):
    mishaps = map(Overtaken, chosen_writes(scenes, name))
    check_each(bare, scenes[name], mishaps)


@pytest.mark.filterwarnings("ignore:No application metrics")
@pytest.mark.parametrize("odds", [1, 0.4], ids=["write for write", "by chance"])
@pytest.mark.parametrize("name", RACED)
def test_two_runs_side_by_side_end_as_one(bare, scenes, name, odds):
    scene, chance = scenes[name], random.Random(SEED + name)
    take = Take(bare, scene)

    def run(turns):
        with bare.tap.listening(turns):
            take.reply = scene.step.attempt(bare)

    assert take.attempt(None, lambda _: side_by_side(run, lambda: chance.random() < odds) or take.reply)
    look(bare)
    assert departures(bare, scene, take.end()) == []


def test_the_sdk_rides_out_throttling_in_the_middle_of_a_publication(bare, scenes, monkeypatch):
    """From half way, each call is turned away twice. These replies go through botocore's own retries."""
    scene, tries = scenes["publish"], count()
    half = len(scene.calls) // 2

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
    take = Take(bare, scene)
    bare.cloud.over_http = True
    assert take.attempt(Mishap())
    assert next(tries) > 2 * half
    assert take.end().state == calm_end(bare, scene).state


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


def test_a_step_refuses_each_kind_of_document_that_a_later_release_has_written(bare, scenes, caplog):
    readings = {}
    for scene in scenes.values():
        for call in (call for call in scene.calls if call.operation == "GetObject"):
            place = call.parameters["Bucket"], call.parameters["Key"]
            if place[1].endswith("/clearing.json"):
                continue  # The published copy is only compared with the archive's.
            if place in scene.before and (newer := _versioned(place[1], scene.before[place])):
                kind = re.sub(r"[0-9a-f]{32}|(?<=^evidence/).*|[-0-9]+", "", place[1])
                readings.setdefault(kind, (scene, place, newer))
    assert len(readings) > 10
    for scene, (bucket, key), newer in readings.values():
        take = Take(bare, scene)
        bare.s3.put_object(Bucket=bucket, Key=key, Body=newer)
        caplog.clear()
        is_done = take.attempt(Mishap())
        assert "is in format version 99, but this release reads only up to" in caplog.text, key
        assert not is_done or "FrontPagesLeftStale" in take.metrics, key
