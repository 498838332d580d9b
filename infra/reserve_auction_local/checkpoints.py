"""A copy of an emulator's data as it was last stopped, to go back to if it is killed.

MiniStack saves its buckets as they change but its tables only when it stops, so after a kill they differ.
"""

import shutil
from collections.abc import Iterable
from pathlib import Path

_CHECKPOINT = "checkpoint"
_SET_ASIDE = "killed"


def exists(folder: Path) -> bool:
    return (folder / _CHECKPOINT).is_dir()


def take(folder: Path, names: Iterable[str]) -> None:
    """Copies the named entries of the folder. A checkpoint is either complete or absent."""
    draft, last = folder / f"{_CHECKPOINT}.new", folder / f"{_CHECKPOINT}.old"
    for leftover in (draft, last):
        shutil.rmtree(leftover, ignore_errors=True)
    draft.mkdir()
    for name in names:
        _copy(folder / name, draft / name)
    if exists(folder):
        (folder / _CHECKPOINT).rename(last)
    draft.rename(folder / _CHECKPOINT)
    shutil.rmtree(last, ignore_errors=True)


def restore(folder: Path, names: Iterable[str]) -> Path:
    """Restores the entries in the order given. Returns the folder to which the replaced ones were moved."""
    aside = folder / _SET_ASIDE
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir()
    for name in names:
        if (folder / name).is_dir():
            (folder / name).rename(aside / name)
        _copy(folder / _CHECKPOINT / name, folder / name)
    return aside


def _copy(source: Path, target: Path) -> None:
    """Copies a file or folder with its modification times, which show whether the tables were saved."""
    if source.is_dir():
        shutil.copytree(source, target)
    elif source.exists():
        shutil.copy2(source, target)
