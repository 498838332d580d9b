"""A service's limits are stated once, in eligibility/, and a user's terms may state their own."""

import tomllib

import pytest

from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.rulebooks import load_rulebook, packaged_files
from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.eligibility import Eligibility
from reserve_auction.settlement.evidence.terms import load_terms
from tests.unit.settlement.cases import RULEBOOK, TERMS

PACKAGED = packaged_files("settlement")["terms"]
SELF_CONTAINED = (
    PACKAGED.partition("[[reserves]]")[0]
    + """
[[reserves]]
name = "Quick Reserve"
source = "Our contract"
positive = "PQR"
negative = "NQR"
metering_seconds = 1
response_minutes = 2
notice_minutes = 1
activation_minutes = 4

[[reserves]]
name = "Slow Reserve"
source = "Our contract"
positive = "PSR"
negative = "NSR"
metering_seconds = 15
notice_minutes = 12
bm_notice_minutes = 20
recovery_minutes = 45
least_ramp_mw_per_minute = 2
ramp_limit = { above_notice_minutes = 8, percent = 20, seconds = 30 }

[[reserves]]
name = "Balancing Reserve"
source = "Our contract"
positive = "PBR"
negative = "NBR"
metering_seconds = 1
"""
)
"""Terms in the form of a release that had no `limits_from`."""


@pytest.fixture
def terms_file(tmp_path):
    def write(text):
        (tmp_path / "terms.toml").write_text(text)
        return tmp_path / "terms.toml"

    return write


@pytest.fixture
def edit_eligibility(monkeypatch):
    """Changes a packaged file as if on disk, and returns what registration would read from it."""

    def edit(name, old, new):
        files = packaged_files("eligibility")
        assert old in files[name]
        monkeypatch.setitem(files, name, files[name].replace(old, new))
        return Eligibility.model_validate(tomllib.loads(files[name])).services

    return edit


def for_slow_reserve(settings):
    return PACKAGED.replace('positive = "PSR"', f'positive = "PSR"\n{settings}')


def limits(reserve):
    return (
        reserve.max_full_delivery_minutes,
        reserve.notice_limit_minutes(in_bm=False),
        reserve.notice_limit_minutes(in_bm=True),
        reserve.max_activation_minutes,
        reserve.max_recovery_minutes,
        reserve.min_ramp_mw_per_minute,
        reserve.bm_only,
    )


@pytest.mark.parametrize(
    ("service", "minutes"),
    [
        ("Quick Reserve", (1, None, 5, 3)),
        ("Slow Reserve", (15, 14, 30, 60)),
        ("Balancing Reserve", (10, 2, None, None)),
    ],
)
def test_registration_and_settlement_hold_a_unit_to_the_same_limits(service, minutes):
    (paid,) = (reserve for reserve in TERMS.reserves if reserve.name == service)
    for held_to in (load_eligibility().services[service], paid):
        assert (
            held_to.max_full_delivery_minutes,
            held_to.max_notice_minutes,
            held_to.max_activation_minutes,
            held_to.max_recovery_minutes,
        ) == minutes


@pytest.mark.parametrize(
    ("rules", "balancing"),
    [("eac", (10, 2, 2, None, None, None, True)), ("br-2022", (None, 2, 2, None, None, 10, True))],
)
def test_every_reserve_has_its_limits_in_either_auction(rules, balancing):
    assert list(map(limits, load_terms(load_rulebook(rules)).reserves)) == [
        (1, None, 0, 5, 3, None, False),
        (15, 14, 14, 30, 60, None, False),
        balancing,
    ]


def test_one_edit_changes_registration_and_settlement(run, case, tmp_path, edit_eligibility):
    case.non_bm("PSR", recovery=50)
    command = ("settle", case.write(), "--month", "2026-11", "--out")
    assert "MZT" not in run(*command, tmp_path / "before").out
    services = edit_eligibility("eac", "max_recovery_minutes = 60", "max_recovery_minutes = 45")
    assert services["Slow Reserve"].max_recovery_minutes == 45
    assert "Failures: MZT 1." in run(*command, tmp_path / "after").out


def test_each_auction_settles_balancing_reserve_by_its_own_eligibility(edit_eligibility):
    edit_eligibility("br-2022", "max_notice_minutes = 2", "max_notice_minutes = 3")
    reserves = [load_terms(load_rulebook(rules)).reserve_of("PBR") for rules in ("eac", "br-2022")]
    assert [each.notice_limit_minutes(in_bm=True) for each in reserves] == [2, 3]


def test_an_eligibility_that_the_terms_do_not_list_leaves_settlement_alone(monkeypatch):
    files = packaged_files("eligibility")
    monkeypatch.setitem(files, "ours", files["eac"].replace("minutes = 60", "minutes = 45"))
    assert load_terms(RULEBOOK.model_copy(update={"eligibility": "ours"})) == TERMS


def test_terms_with_no_limits_from_have_only_the_limits_that_they_state(terms_file):
    reserves = load_terms(RULEBOOK, terms_file(SELF_CONTAINED)).reserves
    assert list(map(limits, reserves)) == [
        (2, 1, None, 4, None, None, False),
        (None, 12, 20, None, 45, 2, False),
        (None, None, None, None, None, None, False),
    ]
    ramp = reserves[1].ramp_limit
    assert (ramp.above_notice_minutes, ramp.mw_per_minute(10)) == (8, 4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("max_recovery_minutes = 45", (15, 14, 14, 30, 45, None, False)),
        ("recovery_minutes = 45", (15, 14, 14, 30, 45, None, False)),
        ("max_notice_minutes = 20", (15, 20, 20, 30, 60, None, False)),
        ("max_bm_notice_minutes = 5", (15, 14, 5, 30, 60, None, False)),
        ("notice_minutes = 20", (15, 20, 14, 30, 60, None, False)),
        ("bm_notice_minutes = 20", (15, 14, 20, 30, 60, None, False)),
        ("bm_only = true", (15, 14, 14, 30, 60, None, True)),
    ],
)
def test_terms_may_override_one_limit_and_keep_the_rest(terms_file, settings, expected):
    assert limits(load_terms(RULEBOOK, terms_file(for_slow_reserve(settings))).reserve_of("PSR")) == expected


def test_the_declared_and_the_metered_ramp_are_separate_rules(terms_file):
    text = PACKAGED.replace("{ percent = 50,", "{ percent_per_minute = 80, percent = 50,")
    ramps = [terms.reserve_of("PSR").ramp_limit for terms in (TERMS, load_terms(RULEBOOK, terms_file(text)))]
    assert [(each.above_notice_minutes, each.percent, each.mw_per_minute(10)) for each in ramps] == [
        (10, 50, 10),
        (10, 50, 8),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PACKAGED.replace('["eac"]', '["other"]'), "for limits_from a list"),
        (PACKAGED.replace('["eac"]', '"eac"'), "for limits_from a list"),
        (PACKAGED.replace('["eac"]', "[]"), "for limits_from a list"),
        (PACKAGED.replace('"Slow Reserve"', '"Slow"'), "a service of eligibility/eac.toml"),
        (for_slow_reserve("recovery_minutes = 90"), "reserves.1.recovery_minutes"),
        (for_slow_reserve("recovery_minutes = 45\nmax_recovery_minutes = 50"), "reserves.1.recovery_minutes"),
    ],
    ids=["unknown file", "no list", "empty list", "unknown service", "too long", "both keys"],
)
def test_terms_whose_limits_are_unclear_are_refused(terms_file, text, message):
    with pytest.raises(Refusal, match=message):
        load_terms(RULEBOOK, terms_file(text))
