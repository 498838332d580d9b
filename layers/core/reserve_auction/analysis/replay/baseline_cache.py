"""Keeps each day's baseline in the user's cache folder. Any of its files can be deleted at any time."""

import io
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from reserve_auction.clearing.co_optimised.what_if import Baseline
from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.folders import write_folder
from reserve_auction.market.faults import FileWarning, Refusal


def cache_folder() -> Path:
    if chosen := os.environ.get("RESERVE_AUCTION_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "reserve-auction")  # noqa: PTH111


class BaselineCache:
    def __init__(self, seconds: float) -> None:
        """It gives back only baselines whose search had at least `seconds`."""
        self._folder, self._seconds = cache_folder() / "baselines", seconds

    def load(self, key: str) -> Baseline | None:
        unreadable = (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)
        with suppress(*unreadable), np.load(io.BytesIO((self._folder / f"{key}.npz").read_bytes())) as stored:
            if float(stored["seconds"]) >= self._seconds:
                return Baseline(stored["values"], float(stored["bound"]), stored["duals"])
        return None

    def save(self, key: str, baseline: Baseline) -> None:
        data = io.BytesIO()
        np.savez_compressed(
            data, values=baseline.values, bound=baseline.bound, duals=baseline.duals, seconds=self._seconds
        )
        try:
            write_folder(self._folder, {f"{key}.npz": data.getvalue()})
        except Refusal:
            cause = (
                "this folder cannot be written, so each run prepares the day again, and may find another "
                "baseline. Set RESERVE_AUCTION_CACHE to one that can"
            )
            warn(FileWarning(cause, str(self._folder)))
