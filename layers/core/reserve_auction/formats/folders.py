"""Reads and writes the folders on disk that hold books and results."""

import io
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from reserve_auction.formats.tabular.table_limits import MAX_BYTES
from reserve_auction.formats.tabular.text_files import unpacked
from reserve_auction.market.faults import Fault, Refusal


def read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise Refusal([Fault(f"a file of at most {MAX_BYTES:,} bytes", file=str(path))])
        return path.read_bytes()
    except OSError as error:
        raise Refusal([Fault(f"a file that can be read ({error.strerror})", file=str(path))]) from None


class Folder(Mapping[str, bytes]):
    """The files of a folder by name, each read when it is asked for."""

    def __init__(self, path: Path) -> None:
        try:
            self._paths = {entry.name: entry for entry in sorted(path.iterdir()) if entry.is_file()}
        except OSError as error:
            raise Refusal([Fault(f"a folder that can be read ({error.strerror})", file=str(path))]) from None

    def __getitem__(self, name: str) -> bytes:
        return read_file(self._paths[name])

    def open(self, name: str) -> io.BufferedReader:
        return self._paths[name].open("rb")

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


@contextmanager
def open_unpacked(files: Mapping[str, bytes], name: str) -> Iterator[io.BufferedIOBase]:
    """Opens one of the files as a stream, with gzip undone. A `Folder`'s file is not read whole."""
    with files.open(name) if isinstance(files, Folder) else io.BytesIO(files[name]) as stream:
        yield unpacked(stream)


def check_different_folders(source: Path, target: Path) -> None:
    """Refuses to write a result into its book's folder, where it would overwrite files of the same names."""
    if target.exists() and target.samefile(source):
        raise Refusal([Fault("another folder for the result than the one that is read", file=str(target))])


def check_writable(path: Path) -> None:
    """Refuses a place where `write_folder` would fail, before long work is spent on it. Creates nothing."""
    try:
        nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """Puts `files` in the folder, and leaves its other files alone. None appears until all are written."""
    try:
        if blocked := next((name for name in files if (path / name).is_dir()), None):
            raise Refusal(
                [Fault("a file that can be replaced, but this is a folder", file=str(path / blocked))]
            )
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path, prefix=".writing-") as staging:
            for name, data in files.items():
                Path(staging, name).write_bytes(data)
            for name in files:
                Path(staging, name).replace(path / name)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_csv(path: Path, data: bytes) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".json", ".gz", ".parquet"):
        raise Refusal([Fault("a name for a CSV file, since that is what is written", value=str(path))])
    write_folder(path.parent, {path.name: data})


def _unwritable(path: Path, error: OSError) -> Refusal:
    return Refusal([Fault(f"a folder that can be written ({error.strerror})", file=str(path))])
