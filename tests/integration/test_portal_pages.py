"""The pages, in headless Chromium. It is allowed no address but the test's own."""

import re
import shutil
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal
from html.parser import HTMLParser
from urllib.parse import urldefrag, urljoin

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from reserve_auction.formats.folders import write_folder
from reserve_auction.formats.reports.provider_results import split_by_provider
from reserve_auction.market.register import Register, Unit
from reserve_auction.portal.pages.day import with_pages
from reserve_auction.portal.pages.provider import provider_page
from tests.integration.portal_rig import ROOT, running_portal
from tests.unit.portal.days import (
    CLOCKS_BACK,
    CLOCKS_FORWARD,
    FORMULA,
    MARKUP,
    NOVEMBER,
    published_at,
    rows_of,
    simulated_day,
    small_day,
)

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
DASH = "\N{EN DASH}"
BACK = "/reports/eac/2026-10-25/"
BRIGHTNESS = """() => ['color', 'backgroundColor'].map(
    name => getComputedStyle(document.body)[name].match(/\\d+/g).reduce((sum, n) => sum + +n, 0) / 3)"""


@pytest.fixture(scope="module")
def portal():
    with running_portal() as portal:
        portal.publish(small_day(CLOCKS_BACK), CLOCKS_BACK)
        portal.publish(small_day(CLOCKS_BACK, MARKUP), CLOCKS_BACK, 2, MARKUP)
        portal.publish(simulated_day(), NOVEMBER)
        yield portal


@pytest.fixture(scope="module")
def phone():
    """One tab, since each costs a process, and whatever has gone wrong in it."""
    with sync_playwright() as playwright:
        flags = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[*flags, "--disable-gpu"])
        page, problems = browser.new_page(viewport={"width": 360, "height": 740}), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.on("request", lambda request: request.is_navigation_request() or problems.append(request))
        yield page, problems


@pytest.fixture
def page(phone):
    """The test fails if the page logs, raises, opens a dialog or loads anything."""
    page, problems = phone
    problems.clear()
    yield page
    page.emulate_media(color_scheme="light")
    assert problems == []


class Anchors(HTMLParser):
    def __init__(self, url, html):
        super().__init__()
        self.base, self.ids, self.links = url, [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        if "id" in attributes:
            self.ids.append(attributes["id"])
        if tag == "base":
            self.base = attributes["href"]
        elif tag == "a":
            self.links.append(urldefrag(urljoin(self.base, attributes["href"])))


def table(page, selector):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.eval_on_selector_all(f"{selector} tbody tr", cells)


def money(amount):
    return f"{'-' * (amount < 0)}£{abs(amount).quantize(Decimal('0.01'), ROUND_HALF_UP):,}"


def revenue(row):
    hours = (pd.Timestamp(row["deliveryEnd"]) - pd.Timestamp(row["deliveryStart"])) / pd.Timedelta(hours=1)
    return int(row["executedQuantity"]) * Decimal(row["clearingPrice"]) * Decimal(hours)


def test_every_link_leads_somewhere_and_no_page_is_wider_than_a_phone(portal, page):
    waiting, ids, links, layouts = [f"{portal.url}/"], {}, set(), {}
    while waiting:
        if (url := waiting.pop()) in ids:
            continue
        reply = portal.request(url.removeprefix(portal.url))
        assert reply.status_code in (200, 302), url
        ids[url] = []
        if reply.headers["Content-Type"].startswith("text/html"):
            found = Anchors(url, reply.text)
            assert len(found.ids) == len(set(found.ids)), url
            assert all(link.url.startswith(portal.url) for link in found.links)
            ids[url] = found.ids
            links.update(found.links)
            waiting += [link.url for link in found.links]
            # Every product's curves have one layout, and a current revision has several addresses.
            layout = "curves" if "curves-" in url else re.sub(r"revisions/2/|index\.html", "", url)
            layouts[layout] = max(layouts.get(layout, (0, "")), (len(reply.content), url))
    for _, url in layouts.values():
        page.goto(url)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), url
    assert [link for link in links if link.fragment and link.fragment not in ids[link.url]] == []
    assert {f"{portal.url}{BACK}revisions/1/curves-DRH.html", f"{portal.url}{BACK}buy_orders.parquet"} <= set(
        ids
    )


def test_the_figures_are_the_csv_files(portal, page):
    files = {name: rows_of(data) for name, data in simulated_day().items() if name.endswith(".csv")}
    page.goto(portal.url)
    page.click("#latest a")
    contracts, orders = files["results_by_unit.csv"], files["sell_orders.csv"] + files["buy_orders.csv"]
    assert page.text_content("#cost .big") == money(sum(map(revenue, contracts)))
    assert len({row["auctionProduct"] for row in contracts}) > 4
    for product in {row["auctionProduct"] for row in contracts}:
        markets = [row for row in files["results_summary.csv"] if row["auctionProduct"] == product]
        shown = [(price, int(mw.replace(",", ""))) for _, price, mw, _ in table(page, f"#product-{product}")]
        assert shown == [(row["clearingPrice"], int(row["clearedVolume"])) for row in markets]
    for kind, column in (("provider", "registeredAuctionParticipant"), ("technology", "technologyType")):
        expected = Counter()
        for row in contracts:
            expected[row[column]] += revenue(row)
        shown = {name: amount for name, *_, amount in table(page, f"#by-{kind}")}
        assert shown == {name: money(amount) for name, amount in expected.items()}
    rejected = Counter(row["reasonRejected"] for row in orders if row["status"] == "REJECTED")
    assert {code: int(rows.replace(",", "")) for _, code, rows in table(page, "#reasons")} == rejected


@pytest.mark.parametrize(
    ("day", "half_hours", "around_the_change"),
    [
        (CLOCKS_BACK, 50, ["01:00-01:30 BST", "01:30 BST-01:00 GMT", "01:00-01:30 GMT", "01:30-02:00 GMT"]),
        (CLOCKS_FORWARD, 46, ["02:00-02:30 BST", "02:30-03:00 BST", "03:00-03:30 BST", "03:30-04:00 BST"]),
    ],
)
def test_a_clock_change_is_drawn_to_scale_in_london_time(page, tmp_path, day, half_hours, around_the_change):
    write_folder(tmp_path, with_pages(small_day(day), published_at(day)))
    page.goto((tmp_path / "index.html").as_uri())
    assert f"{half_hours} half hours" in page.text_content("#clocks")
    rows = table(page, "#product-PQR")
    assert [row[1:] for row in rows] == [[f"5.{number:02}", "20", "20"] for number in range(half_hours)]
    assert [row[0].replace(DASH, "-") for row in rows[4:8]] == around_the_change
    hours = half_hours / 2
    welfare = sum(12 * 6 + 8 * (5 - Decimal(number) / 100) for number in range(half_hours)) / 2
    assert page.text_content("#welfare .big") == money(welfare + 7 * Decimal("13.5") * Decimal(hours))
    assert (page.text_content("#gap .big"), page.text_content("#audit .big")) == ("£0.00", "✓ Passed")

    chart = "#product-DRH .chart:nth-of-type(2)"
    bars = page.eval_on_selector_all(
        f"{chart} .volume", "all => all.map(b => [b.getBBox().x, b.getBBox().width])"
    )
    assert [width / bars[1][1] * 4 for _, width in bars] == pytest.approx(
        [hours - 20, 4, 4, 4, 4, 4], abs=0.02
    )
    ticks = page.eval_on_selector_all(
        f"{chart} .x", "all => all.map(t => [t.textContent, +t.getAttribute('x')])"
    )
    assert [label for label, _ in ticks] == ["23:00", "03:00", "07:00", "11:00", "15:00", "19:00", "23:00"]
    assert [x for _, x in ticks[:-1]] == pytest.approx([x for x, _ in bars], abs=0.01)


def test_the_curves_meet_where_a_simple_market_cleared(portal, page):
    page.goto(f"{portal.url}{BACK}curves-PQR.html")
    card = page.locator("article").nth(3)
    assert "20 MW at £5.03" in card.text_content() and "25 MW offered" in card.text_content()
    box = "path => { const b = path.getBBox(); return [b.x, b.y, b.x + b.width, b.y + b.height] }"
    offers, accepted, bids, cleared = (
        card.locator(f".{style}").evaluate(box) for style in ("offers", "accepted", "bids", "cleared")
    )
    centre = [(cleared[0] + cleared[2]) / 2, (cleared[1] + cleared[3]) / 2]
    assert [accepted[2], accepted[1]] == pytest.approx(centre, abs=1)
    assert (offers[2] - offers[0]) / (bids[2] - bids[0]) == pytest.approx(25 / 20, abs=0.01)
    assert offers[1] < bids[1] < accepted[1]


def test_users_text_stays_text(portal, page):
    page.goto(portal.url + BACK)
    for place in ("#by-provider", "#by-technology", "#revision"):
        assert MARKUP in page.text_content(place)
    assert page.locator("img").count() == 0


def test_a_page_works_by_keyboard_and_in_the_dark(portal, page):
    page.goto(portal.url + BACK)
    for key in ("Tab", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.is_visible("#product-DRH table") and not page.is_visible("#product-PQR table")
    for scheme, sign in (("light", -1), ("dark", 1)):
        page.emulate_media(color_scheme=scheme)
        ink, paper = page.evaluate(BRIGHTNESS)
        assert sign * (ink - paper) > 180


def test_statements_and_invoices_load_nothing_and_print_dark_on_white(run, page, tmp_path):
    assert run("settle", ROOT / "samples/evidence", "--month", "2026-11", "--out", tmp_path).status == 0
    documents = sorted(tmp_path.glob("*.html"))
    assert {path.name.partition("-")[0] for path in documents} == {"invoice", "statement"}
    for path in documents:
        page.goto(path.as_uri())
        assert "London time" not in page.text_content("body"), "Their times are UTC"
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.emulate_media(media="print", color_scheme="dark")
        ink, paper = page.evaluate(BRIGHTNESS)
        page.emulate_media(media="screen")
        assert paper - ink > 180


def test_a_providers_page_has_its_own_contracts_and_the_reason_for_each_rejection(page, tmp_path):
    owners = {"ACME_1": "acme", "ACME-2": "acme", FORMULA: "sons", "007": "bolt"}
    register = Register({}, {unit: Unit(unit, owner, {}) for unit, owner in owners.items()})
    for owner, files in split_by_provider(small_day(CLOCKS_BACK), register).items():
        write_folder(tmp_path / owner, files | {"index.html": provider_page(files, CLOCKS_BACK)})
    page.goto((tmp_path / "acme/index.html").as_uri())
    assert page.text_content("#revenue .big") == money(sum(6 * (5 + Decimal(n) / 100) for n in range(50)))
    assert table(page, "#contracts details.card")[1] == [
        f"23:30{DASH}00:00 BST",
        "PQR",
        "12",
        "5.01",
        "£30.06",
    ]
    rejections = table(page, "#rejections details")
    assert len(rejections) == 50 and all(row[-1].startswith("11: The basket") for row in rejections)
    assert "Sons" not in page.content() and "Bolt" not in page.content()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.goto((tmp_path / "sons/index.html").as_uri())
    assert page.text_content("h1") == MARKUP and table(page, "#by-unit")[0][0] == FORMULA
    page.goto((tmp_path / "bolt/index.html").as_uri())
    assert page.text_content("#revenue .big") == money(7 * Decimal("-3.50") * 25)
