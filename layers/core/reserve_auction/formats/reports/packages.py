"""Writes a result to a folder that may hold an earlier one."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from reserve_auction.formats.folders import Folder, write_folder
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, SELL, SUMMARY
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.manifest import MANIFEST, Manifest, checksum
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import NewerFormatError


def write_package(path: Path, files: Mapping[str, bytes]) -> None:
    """Writes as `write_folder` does, and removes the rest of an earlier result, so the two never mix."""
    outdated = list(_outdated(path, files))
    write_folder(path, files)
    for name in outdated:
        (path / name).unlink(missing_ok=True)


def check_no_download(path: Path) -> None:
    """Refuses a folder that holds a published day which we did not write, since a result would replace it."""

    held = {file.stem for file in path.glob("*.csv")}
    if held & {SELL, BUY} and held & {SUMMARY, BY_UNIT} and not _is_ours(Folder(path)):
        cause = "it holds a published day's tables, which the result would overwrite"
        raise Refusal([Fault("another folder for the result", file=str(path), cause=cause)])


def remove_package(path: Path) -> None:
    """Removes a result and its folder. Files that are not the result's stay, and so then does the folder."""
    if outdated := list(_outdated(path, {})):
        for name in (*outdated, MANIFEST):
            (path / name).unlink(missing_ok=True)
        with suppress(OSError):
            path.rmdir()


def _is_ours(files: Folder) -> bool:
    if RECORD_FILE in files:
        return True
    try:
        Manifest.from_json(files[MANIFEST])
    except NewerFormatError:
        return True
    except (Refusal, KeyError, ValueError):
        return False
    return True


def _outdated(path: Path, files: Mapping[str, bytes]) -> Iterator[str]:
    """Yields the files that the earlier manifest lists, that nobody has edited, and that `files` lacks."""
    with suppress(Refusal, KeyError, ValueError, NewerFormatError):
        earlier = Folder(path)
        for each in Manifest.from_json(earlier[MANIFEST]).resources:
            if each.path not in files and each.path in earlier and checksum(earlier[each.path]) == each.hash:
                yield each.path
