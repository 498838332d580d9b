"""Keeps `make fuzz` in working order. The fuzzer itself is not run."""

import random

import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from tests.fuzz.mutations import mutated
from tests.fuzz.seeds import SEEDS, WORDS
from tests.fuzz.targets import TARGETS, packed
from tests.unit.formats.saved_files import check


@pytest.mark.parametrize("name", ["workbooks", "json", "csv"])
def test_every_seed_is_a_table_so_that_fuzzing_begins_past_the_header(name):
    for seed in SEEDS[name]():
        with collected_warnings():
            table = check(packed(seed) if seed.startswith(b"<") else seed).table
        assert table.rows or table.faults


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_survives_mutated_seeds(name):
    rng = random.Random(1)
    seeds = SEEDS[name]()
    inputs = {mutated(seed, name, WORDS[name], rng, lambda data, _: data[1:]) for seed in seeds * 10}
    assert len(inputs - set(seeds)) > len(seeds)
    for data in inputs:
        TARGETS[name](data)
