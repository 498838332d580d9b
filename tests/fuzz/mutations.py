"""Changes an input a value or an element at a time, since most changes of bytes only break its syntax."""

import re

_VALUES = {
    "workbooks": re.compile(rb'(?<==")[^"<>]*|(?<=>)[^<>\0]+(?=</)'),
    "json": re.compile(rb'(?<=[{ ]")[^"]*|(?<=: )[^",{}\[\]]+'),
    "csv": re.compile(rb"[^,;\t\r\n]+"),
    "cells": re.compile(rb"\d+|[A-Za-z]+|."),
}
_ELEMENTS = {
    "workbooks": re.compile(rb' \w+="[^"]*"|<[^<>]*/>|<(c|v|f|row)\b[^<>]*(?<!/)>.*?</\1>'),
    "json": re.compile(rb'"[^"]*": [^,{}\[\]]*, |\{[^{}]*\}, '),
    "csv": re.compile(rb".*\n"),
    "cells": re.compile(rb"\S+"),
}
_MAX_GROWTH_BYTES = 64


def mutated(data, target, words, random, mutate_bytes):
    """Returns the data with one change.

    `mutate_bytes(data, max_size)` is libFuzzer's own mutator, which learns from the comparisons that it sees.
    """
    pattern = random.choice([_VALUES, _VALUES, _ELEMENTS])[target]
    found = list(pattern.finditer(data, random.randrange(len(data) + 1))) or list(pattern.finditer(data))
    if not found or random.random() < 0.2:
        return mutate_bytes(data, len(data) + _MAX_GROWTH_BYTES)
    old = random.choice(found)
    if random.random() < 0.4:
        new = mutate_bytes(old[0], len(old[0]) + _MAX_GROWTH_BYTES)
    else:
        word, other = random.choice(words).encode(), random.choice(found)[0]
        new = random.choice(
            [b"", word, word, old[0] + word, other, old[0] + other, old[0] * random.randint(2, 30)]
        )
    return data[: old.start()] + new + data[old.end() :]
