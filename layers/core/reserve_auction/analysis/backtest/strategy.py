"""Loads a strategy, which is a Python function, and asks it for each day's sell orders."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from types import ModuleType

import pandas as pd

from reserve_auction.analysis.backtest.bidding_day import BiddingDay, bidding_day
from reserve_auction.analysis.backtest.day_folders import DayTerms
from reserve_auction.analysis.backtest.notes import Kind, Note
from reserve_auction.analysis.replay.replacement import with_orders_replaced
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.folders import read_file
from reserve_auction.formats.tabular.frames import frame_to_csv
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.time_formats import TimeFormat

StrategyFunction = Callable[[BiddingDay], pd.DataFrame | None]
_MODULE = "reserve_auction_strategy"
_FUNCTION = "orders"


@dataclass(frozen=True)
class Strategy:
    function: StrategyFunction
    name: str
    source_file: str | None
    """The file whose lines are blamed for an exception."""

    def orders_for(
        self, terms: DayTerms, folders: Mapping[date, Path], time_format: TimeFormat
    ) -> tuple[list[Basket], list[Note]]:
        """Returns the day's baskets. Raises `Refusal` if the function fails, or its orders are not valid."""
        day, rulebook, links = terms
        seen = bidding_day(terms, folders)
        with _blaming(self.name, self.source_file, f"a strategy that returns orders for {day}"):
            given: object = self.function(seen)
        if isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
            given = pd.DataFrame(list(given))
        name = f"{self.name}, orders for {day}"
        if given is not None and not isinstance(given, pd.DataFrame):
            raise Refusal(
                [Fault("a DataFrame of sell orders, or None", value=type(given).__name__, file=name)]
            )
        if given is None or given.empty:
            return [], []
        with collected_warnings() as warnings:
            file = InputFile(name, frame_to_csv(given), time_format=time_format)
            book = with_orders_replaced(Book("", day, (), (), links), file, rulebook)
        return list(book.baskets), [Note(day, Kind.FILE, str(warning)) for warning in warnings]


@contextmanager
def opened_strategy(given: StrategyFunction | Path) -> Iterator[Strategy]:
    """Yields the strategy. While the block lasts, a file can import the modules beside it."""
    if not isinstance(given, Path):
        code = getattr(given, "__code__", None)
        yield Strategy(given, getattr(given, "__name__", "the strategy"), code and code.co_filename)
        return
    source, beside = read_file(given), str(given.absolute().parent)
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = str(given)
    sys.path.append(beside)
    try:
        with _blaming(str(given), str(given), "a Python file that can be run"):
            exec(compile(source, str(given), "exec", dont_inherit=True), vars(module))
        yield Strategy(_function_of(module), str(given), str(given))
    finally:
        sys.path.remove(beside)
        sys.modules.pop(_MODULE, None)


def _function_of(module: ModuleType) -> StrategyFunction:
    own: dict[str, StrategyFunction] = {
        name: value
        for name, value in vars(module).items()
        if (name == _FUNCTION and callable(value))
        or (inspect.isfunction(value) and value.__module__ == _MODULE and not name.startswith("_"))
    }
    if _FUNCTION in own or len(own) == 1:
        return own.get(_FUNCTION) or own.popitem()[1]
    expected = f"a function `def {_FUNCTION}(day)`, or only one public function"
    raise Refusal([Fault(expected, value=", ".join(own), file=module.__file__)])


@contextmanager
def _blaming(name: str, source_file: str | None, expected: str) -> Iterator[None]:
    """Turns an exception in a user's code into a `Refusal` that names the last of its own lines to run."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((frame.lineno for frame in reversed(frames) if frame.filename == source_file), None)
        if isinstance(error, SyntaxError):
            line = line or error.lineno
        cause = f"{type(error).__name__}: {error}".rstrip(": .")
        raise Refusal(
            [Fault(expected, file=f"{name}, line {line}" if line else name, cause=cause)]
        ) from error
