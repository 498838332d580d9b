"""Sorts the files of a folder of evidence by kind, and warns of those that are skipped."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, LINKS, SELL, SUMMARY
from reserve_auction.formats.tabular.json_records import looks_like_json
from reserve_auction.formats.tabular.tables import TABLE_SUFFIXES
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.settlement.evidence.kinds import EvidenceKind

ISSUED, REGISTER = "issued", "register"
_STEMS: tuple[str, ...] = (*EvidenceKind, BY_UNIT, LINKS, SUMMARY, REGISTER, ISSUED)
_UNUSED_RESULT_FILES = (SELL, BUY, "clearing", "datapackage", "fuel_types")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")
_DATA_SUFFIXES = (
    *TABLE_SUFFIXES,
    ".ods",
    ".xls",
    ".xlsm",
    ".xlsb",
    ".numbers",
    ".tsv",
    ".parquet",
    ".zip",
    ".gz",
)
_MAX_DEPTH = 4
_CHARACTERS_SEARCHED = 1000


def files_by_stem(folder: Path) -> dict[str, list[Path]]:
    """Finds each kind's files: one of the kind's name, or any number in a folder of that name."""
    found: dict[str, list[Path]] = {stem: [] for stem in _STEMS}
    for entry in _entries(folder):
        stem = re.sub(r"[\W_]+", "_", entry.name.casefold().split(".")[0])
        files = list(_files_under(entry, _MAX_DEPTH))
        if stem not in found:
            _warn_of_name(name_in(folder, entry), stem, files)
            continue
        found[stem] += [file for file in files if _is_read(stem, file)]
        others = [file for file in files if not _is_read(stem, file)]
        for file in (each for each in others if stem != ISSUED or each.suffix == ".json"):
            cause = f"this file is not read, since its name does not end in {' or '.join(TABLE_SUFFIXES)}"
            if file.is_dir():
                cause = f"this folder is not read, since it is more than {_MAX_DEPTH} folders deep"
            elif stem == ISSUED:
                cause = "this file is not read, since its name begins with neither statement- nor invoice-"
            warn(FileWarning(cause, name_in(folder, file)))
    return found


def name_in(folder: Path, path: Path) -> str:
    return path.relative_to(folder).as_posix().encode(errors="replace").decode()


def _is_read(stem: str, file: Path) -> bool:
    if stem == ISSUED:
        return file.name.startswith(("statement-", "invoice-")) and file.suffix == ".json"
    return file.name.casefold().endswith(TABLE_SUFFIXES) or (stem == EvidenceKind.BM and _is_a_reply(file))


def _is_a_reply(file: Path) -> bool:
    """Tells whether a file is gzipped JSON, or JSON that was saved under the bare name of its route."""
    if file.suffix:
        return file.name.casefold().endswith(".json.gz")
    try:
        with file.open(encoding="utf-8-sig", errors="replace") as text:
            return looks_like_json(text.read(_CHARACTERS_SEARCHED))
    except OSError:
        return False


def _warn_of_name(name: str, stem: str, files: list[Path]) -> None:
    """Warns of an entry that is no kind of evidence, if it holds data or is named like evidence."""
    near = [each for each in _STEMS if f"_{each}_" in f"_{stem}_"] or get_close_matches(stem, _STEMS, n=1)
    holds_data = any(file.name.casefold().endswith(_DATA_SUFFIXES) for file in files)
    if stem in _UNUSED_RESULT_FILES or not (holds_data or (near and files)):
        return
    remedy = (
        f"If it is {near[0]}, give it that name, or put it in a folder of that name"
        if near
        else f"The kinds are {', '.join(EvidenceKind)}"
    )
    warn(FileWarning(f"this is not read, since it is not named for a kind of evidence. {remedy}", name))


def _entries(folder: Path) -> list[Path]:
    """Lists a folder, without hidden files or the lock files of open spreadsheets."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~")))
    except OSError as error:
        raise Refusal([Fault(f"a folder that can be read ({error.strerror})", file=str(folder))]) from None
    return [entry for entry in entries if entry.name.casefold() not in _SYSTEM_FILES]


def _files_under(entry: Path, depth: int) -> Iterator[Path]:
    """Yields the files under `entry`. A folder that is too deep is yielded as if it were a file."""
    if not (depth and entry.is_dir()):
        yield entry
        return
    for inner in _entries(entry):
        yield from _files_under(inner, depth - 1)
