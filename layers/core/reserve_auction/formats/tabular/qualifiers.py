"""Parses the words that say what a file's cells are in: a unit, a time zone, an order of day and month."""

import re
from collections.abc import Mapping

from reserve_auction.formats.tabular.layouts import Measure
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import DateOrder, TimeFormat, Zone

_ZONES = {
    Zone.UTC: r"(etc/)?(utc|gmt)(\+00?(:00)?)?|z|zulu",
    Zone.LONDON: r"(europe/)?london|uk|gb|british( summer)?|local|gmt ?/ ?bst|bst ?/ ?gmt|bst",
}
_ORDERS = {
    DateOrder.DAY_FIRST: r"day[ -]?first|dd?[/. -]?mm?[/. -]?y{1,4}",
    DateOrder.MONTH_FIRST: r"month[ -]?first|mm?[/. -]?dd?[/. -]?y{1,4}",
}
_FILLER = re.compile(
    r"y{4}-?mm-?dd(t?hh)?|\bhh?\b(:mm(:ss)?)?|(:mm)(:ss)?|\b(in|time|times|clock|iso|8601|24h|and)\b|[\s,;.]"
)
_PER_HOUR = r"(/mw/?h(r|our)?|/mw)?"
_UNITS: dict[Measure, dict[str, int]] = {
    Measure.MW: {"mw|megawatts?": 0, "kw|kilowatts?": -3, "w|watts?": -6},
    Measure.POUNDS_PER_MWH: {
        f"(£|gbp|pounds){_PER_HOUR}|(gbp|£)mwh?": 0,
        f"(p|pence){_PER_HOUR}": -2,
        "(p|pence)/kw/?h": 1,
    },
    Measure.MW_PER_MINUTE: {"mw/min(ute)?": 0, "kw/min(ute)?": -3},
    Measure.MINUTES: {"mins?|minutes": 0},
    Measure.SECONDS: {"s|secs?|seconds": 0},
    Measure.PERCENT: {"%|percent|/cent|pct": 0},
}


def power_of_ten(words: str, measure: Measure) -> int | None:
    """Returns the power of ten that converts the unit in `words` to the measure, or None if none does."""
    unit = re.sub(r"^in |[\s_]", "", re.sub(r"(\b|_)per(\b|_)", "/", words.casefold().strip()))
    return next((power for names, power in _UNITS[measure].items() if re.fullmatch(names, unit)), None)


def time_format_to_metadata(stated: TimeFormat) -> dict[str, str]:
    """Returns the metadata that an upload carries in place of the flags --timezone and --date-order."""
    pairs = (("timezone", stated.zone), ("date-order", stated.date_order))
    return {key: choice.value for key, choice in pairs if choice}


def time_format_from_metadata(metadata: Mapping[str, str]) -> TimeFormat:
    """Reads the time format in an upload's metadata. Raises `Refusal` if it is not understood."""
    zone, order = (
        parse_time_format(metadata.get(key, "")) or TimeFormat() for key in ("timezone", "date-order")
    )
    for key, choice, choices in (("timezone", zone.zone, Zone), ("date-order", order.date_order, DateOrder)):
        if key in metadata and not choice:
            raise Refusal([Fault(f"{' or '.join(choices)} as the upload's {key}", value=metadata[key])])
    return TimeFormat(zone.zone, order.date_order)


def parse_time_format(words: str) -> TimeFormat | None:
    """Parses words such as "London time" or "mm/dd/yyyy, UTC". Returns None unless all are understood."""
    rest = words.casefold().replace("_", " ")
    zones, orders = [], []
    for order, pattern in _ORDERS.items():
        rest, count = re.subn(rf"(?<![\w-])({pattern})\b", " ", rest)
        orders += [order] * bool(count)
    for zone, pattern in reversed(_ZONES.items()):
        rest, count = re.subn(rf"\b({pattern})(?![\w+])", " ", rest)
        zones += [zone] * bool(count)
    if _FILLER.sub("", rest) or zones[1:] or orders[1:]:
        return None
    return TimeFormat(next(iter(zones), None), next(iter(orders), None))
