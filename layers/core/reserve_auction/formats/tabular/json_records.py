"""Reads a JSON list of objects one object at a time. CKAN's and Elexon's wrappers are looked through."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TextIO

from reserve_auction.formats.tabular.table_limits import MAX_NESTING, MAX_ROW_CHARACTERS, UnreadableError

_WRAPPERS = ("result", "records", "data")
_SPACE = re.compile(r"[ \t\r\n]*")
_NOT_A_LIST = "a JSON list with an object for each row"
_TOO_DEEP = (f"JSON nested at most {MAX_NESTING} deep", "the file has too many brackets within brackets")
_PROBLEMS = {
    "Expecting value": "a value is missing or is not in double quotes",
    "Expecting property": "a key is missing or is not in double quotes",
    "Expecting ':'": "a colon is missing",
    "Expecting": "a comma or a closing bracket is missing",
    "Unterminated": "a quote is never closed",
    "Invalid control": "there is a tab or a line break within quotes",
    "Invalid": "a backslash is not doubled",
    "Illegal trailing": "a comma has nothing after it",
    "Extra data": "there is more after the end",
}
"""How the `json` module's complaints begin, and the same in plain words."""


def looks_like_json(start: str) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', start) is not None


def json_records(
    text: TextIO, on_other_key: Callable[[str, object], None] = lambda *_: None
) -> Iterator[dict[str, object]]:
    """Yields each object. Numbers are left as text, so that no float comes between a file and a price.

    `on_other_key` is given each other key of a wrapper, with its value.
    """
    stream = _Stream(text)
    yield from _records(stream, on_other_key, depth=0)
    if stream.peek():
        raise stream.invalid("Extra data")


def _records(
    stream: "_Stream", on_other_key: Callable[[str, object], None], depth: int
) -> Iterator[dict[str, object]]:
    if depth > MAX_NESTING:
        raise UnreadableError(*_TOO_DEEP)
    if stream.peek() == "[":
        for _ in stream.members("[", "]"):
            if not isinstance(record := stream.value(), dict):
                raise UnreadableError(_NOT_A_LIST, "the list holds something other than objects")
            yield record
        return
    found = False
    for _ in stream.members("{", "}") if stream.peek() == "{" else ():
        key = stream.value()
        stream.expect(":")
        if key not in _WRAPPERS:
            on_other_key(str(key), stream.value())
        elif found:
            raise UnreadableError("one list of rows", f"there is another list under {key}")
        else:
            found = True
            yield from _records(stream, on_other_key, depth + 1)
    if not found:
        raise UnreadableError(
            f"{_NOT_A_LIST}, bare or under result, records or data", "the JSON has no list of rows"
        )


class _Stream:
    """A window on the text that always reaches a whole row ahead."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self._window = ""
        self._at = 0
        self._lines_passed = 0
        self._more = True
        self._decoder = json.JSONDecoder(
            parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object_with_unique_keys
        )

    def peek(self) -> str:
        """Returns the next character that is not white space, or "" at the end."""
        while True:
            if space := _SPACE.match(self._window, self._at):
                self._at = space.end()
            if not self._more or len(self._window) - self._at > MAX_ROW_CHARACTERS:
                return self._window[self._at : self._at + 1]
            chunk = self._text.read(MAX_ROW_CHARACTERS)
            self._lines_passed += self._window.count("\n", 0, self._at)
            self._window, self._at, self._more = self._window[self._at :] + chunk, 0, bool(chunk)

    def expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self.invalid(f"Expecting '{mark}'")
        self._at += 1

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member of a list or object, for the caller to read it."""
        self.expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self.expect(",")
                yield
        self.expect(closing)

    def value(self) -> object:
        self.peek()
        start = self._at
        try:
            value, self._at = self._decoder.raw_decode(self._window, start)
        except RecursionError:
            raise UnreadableError(*_TOO_DEEP) from None
        except json.JSONDecodeError as error:
            self._at = error.pos
            # The window's own end breaks off only a value that is too long.
            self._check_length(
                len(self._window) if self._more and "Unterminated" in error.msg else error.pos, start
            )
            raise self.invalid(error.msg) from None
        self._check_length(self._at, start)
        if self._window.count("{", start, self._at) + self._window.count("[", start, self._at) > MAX_NESTING:
            _check_nesting(value)
        return value

    def invalid(self, problem: str) -> UnreadableError:
        line = self._lines_passed + self._window.count("\n", 0, self._at) + 1
        if self._at >= len(self._window):
            return UnreadableError("valid JSON", f"the file is cut short at line {line}")
        plain = next((words for start, words in _PROBLEMS.items() if problem.startswith(start)), problem)
        return UnreadableError("valid JSON", f"at line {line}, {plain}")

    @staticmethod
    def _check_length(end: int, start: int) -> None:
        if end - start > MAX_ROW_CHARACTERS - len("false"):
            raise UnreadableError(
                f"{_NOT_A_LIST}, each of at most {MAX_ROW_CHARACTERS:,} characters", "a row is too long"
            )


def _object_with_unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(members := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise UnreadableError("each key once in a JSON object", f'the key "{repeated:.40}" is repeated')
    return members


def _check_nesting(value: object, depth: int = 1) -> None:
    if isinstance(value, dict | list):
        if depth > MAX_NESTING:
            raise UnreadableError(*_TOO_DEEP)
        for member in value.values() if isinstance(value, dict) else value:
            _check_nesting(member, depth + 1)
