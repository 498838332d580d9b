"""Each action that is declared has its request, its planner and its command."""

import inspect
from typing import get_args

import pytest
import typer

from reserve_auction.cli.remote import operator
from reserve_auction.formats.records import requests
from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.market.faults import Refusal
from reserve_auction.stages.operator.plans import PLANNERS

REQUESTS = get_args(requests.AnyAction)


def test_every_action_has_one_request():
    assert sorted(each.model_fields["request"].default for each in REQUESTS) == sorted(ActionKind)


def test_every_request_has_a_planner_that_takes_it():
    taken = {key: inspect.get_annotations(planner)["request"] for key, planner in PLANNERS.items()}
    assert taken == {each: each for each in REQUESTS}


def test_every_action_has_a_command():
    assert {kind.command for kind in ActionKind} <= typer.main.get_command(operator.app).commands.keys()


def test_an_unknown_request_is_refused_with_the_names_of_the_known_ones():
    with pytest.raises(Refusal) as refusal:
        requests.read_request({"request": "dance"})
    assert "'move', 'reopen', " in refusal.value.faults[0].expected
