"""Writes the books of this folder: `python -m tests.books.generate`. The same seed gives the same files."""

import csv
import gzip
import io
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count, pairwise
from pathlib import Path
from random import Random

PRODUCTS = {
    "response": ("DCL", "DCH", "DRL", "DRH"),
    "quick": ("PQR", "NQR"),
    "slow": ("PSR", "NSR"),
    "balancing": ("PBR", "NBR"),
}
HEADERS = {
    "sell_orders": "auctionUnit,basketID,deliveryStart,deliveryEnd,orderType,productID,auctionProduct,"
    "quantity,priceLimit,loopedBasketID,flexibleGroupID,minimumConsecutiveWindows",
    "buy_orders": "auctionProduct,deliveryStart,deliveryEnd,quantity,price,paradoxicallyAcceptanceAllowed,"
    "substitutabilityFamily,joinedFamily",
    "linked_windows": "auctionProduct,deliveryStart,deliveryEnd",
}


@dataclass(frozen=True)
class Recipe:
    seed: int
    services: tuple[str, ...]
    units: int
    half_hours: int
    """From the start of the service day."""
    links: tuple[tuple[str, int, int], ...] = ()
    """A product, its first half hour, and the half hour after its last."""
    loop_chance: float = 0.2
    top_bid_pence: int = 2000
    """Offers ask up to £12, so a low figure makes the surplus rules bind."""
    main_bid_factor: int = 1
    """Multiplies the MW of each market's highest bid. A market with more demand is easier to prove."""
    day_starts: str = "2026-10-31T23:00:00"
    block_edges: tuple[int, ...] = (0, 8, 16, 24, 32, 40, 48)


RECIPES = {
    "tiny": Recipe(1, ("quick",), units=4, half_hours=2, top_bid_pence=1200),
    "loops": Recipe(2, ("response", "quick"), units=8, half_hours=16, loop_chance=0.7),
    "links": Recipe(3, ("quick", "balancing"), 6, 8, (("PQR", 0, 3), ("NBR", 2, 6)), top_bid_pence=1300),
    "runs": Recipe(4, ("slow",), units=7, half_hours=12, links=(("PSR", 4, 7),), top_bid_pence=1400),
    "long-day": Recipe(
        5,
        tuple(PRODUCTS),
        units=9,
        half_hours=50,
        links=(("PSR", 36, 40), ("PBR", 20, 23)),
        top_bid_pence=4000,
        main_bid_factor=5,
        day_starts="2026-10-24T22:00:00",
        block_edges=(0, 10, 18, 26, 34, 42, 50),
    ),
}


class RandomBook:
    """Windows are pairs of half-hour numbers. An order's shape is its type and its MW of each product."""

    def __init__(self, recipe):
        self.recipe = recipe
        self.random = Random(recipe.seed)
        self.ids = count(1)
        self.rows = {name: [] for name in HEADERS}
        for product, *span in recipe.links:
            self.rows["linked_windows"].append([product, *self.times(span)])
        for service in recipe.services:
            self.add_bids(service)
        for number in range(1, recipe.units + 1):
            for service in self.random.sample(recipe.services, min(2, len(recipe.services))):
                add = self.add_groups if service == "slow" else self.add_baskets
                add(f"UNIT-{number}", service)

    def times(self, window):
        start = datetime.fromisoformat(self.recipe.day_starts)
        return [(start + timedelta(minutes=30 * edge)).isoformat() for edge in window]

    def windows(self, service):
        edges = self.recipe.block_edges if service == "response" else range(51)
        return [window for window in pairwise(edges) if window[1] <= self.recipe.half_hours]

    def is_linked_across(self, edge, service):
        links = self.recipe.links
        return any(product in PRODUCTS[service] and first < edge < end for product, first, end in links)

    def spans(self, service, min_length, max_length):
        """Cuts a service's windows into spans of random length, but never inside a link."""
        span, length = [], 0
        for window in self.windows(service):
            length = length if span else self.random.randint(min_length, max_length)
            span.append(window)
            if len(span) >= length and not self.is_linked_across(window[1], service):
                yield span
                span = []
        if len(span) >= min_length:
            yield span

    def add_bids(self, service):
        random, top = self.random, self.recipe.top_bid_pence

        def bid(product, window, mw, pence, paradoxical, substitutable="", joined=""):
            row = [product, *self.times(window), mw, f"{pence / 100:.2f}", str(paradoxical).lower()]
            self.rows["buy_orders"].append([*row, substitutable, joined])

        for span in self.spans(service, 1, 3):
            for product in PRODUCTS[service]:
                sizes_mw = [random.randint(10, 35), random.randint(5, 20), random.randint(4, 12)]
                joined = next(self.ids) if len(span) > 1 and random.random() < 0.4 else ""
                for window in span:
                    bid(
                        product,
                        window,
                        sizes_mw[0] * self.recipe.main_bid_factor,
                        random.randint(top // 2, top),
                        False,
                    )
                    bid(product, window, sizes_mw[1], random.randint(200, top // 2), False, joined=joined)
                    bid(product, window, sizes_mw[2], random.randint(0, 150), random.random() < 0.5)
            if random.random() < 0.5:
                mw = random.randint(5, 15)
                for window in span:
                    family = next(self.ids)
                    for product in PRODUCTS[service][:2]:
                        bid(product, window, mw, random.randint(300, top), False, substitutable=family)

    def shapes(self, service):
        random, products = self.random, PRODUCTS[service]
        parent_products = random.sample(products, random.choice((1, 1, 2)))
        shapes = [("PARENT", {product: random.randint(4, 30) for product in parent_products})]
        if random.random() < 0.6:
            shapes.append(("CHILD", {random.choice(products): random.randint(3, 20)}))
        if random.random() < 0.35:
            shapes += [("SUBSTITUTABLECHILD", {product: random.randint(3, 20)}) for product in products[:2]]
        if len(shapes) > 1 and random.random() < 0.2:
            shapes[0] = ("PARENT", {products[0]: 0})
        return shapes

    def add_span(self, unit, service, span, loop="", group="", min_run=""):
        """Adds a basket in each window, with the same orders at prices of its own."""
        shapes = self.shapes(service)
        usual_pence = [self.random.randint(100, 1000) for _ in shapes]
        for window in span:
            basket = [unit, next(self.ids), *self.times(window)]
            for number, ((kind, offers), pence) in enumerate(zip(shapes, usual_pence, strict=True), 1):
                price = f"{(pence + self.random.randint(-100, 200)) / 100:.2f}"
                for product, mw in offers.items():
                    row = [*basket, kind, number, product, mw, price, loop, group, min_run]
                    self.rows["sell_orders"].append(row)

    def add_baskets(self, unit, service):
        for span in self.spans(service, 1, 2 if service == "response" else 4):
            is_looped = len(span) > 1 and self.random.random() < self.recipe.loop_chance
            self.add_span(unit, service, span, loop=next(self.ids) if is_looped else "")

    def add_groups(self, unit, service):
        for span in self.spans(service, 5, 8):
            if self.random.random() < self.recipe.loop_chance:
                self.add_span(unit, service, span, loop=next(self.ids))
            else:
                self.add_span(unit, service, span, group=next(self.ids), min_run=self.random.choice((4, 5)))


def write_book(recipe, folder):
    folder.mkdir(exist_ok=True)
    for name, rows in RandomBook(recipe).rows.items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([HEADERS[name].split(","), *rows])
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.getvalue().encode(), mtime=0))


if __name__ == "__main__":
    for book, recipe in RECIPES.items():
        write_book(recipe, Path(__file__).parent / book)
