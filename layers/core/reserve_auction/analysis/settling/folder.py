"""Finds and reads the files of a folder of evidence."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from reserve_auction.analysis.settling.spool import Spool
from reserve_auction.formats.evidence.contracts import contracts_to_settle
from reserve_auction.formats.evidence.kinds import EvidenceKind
from reserve_auction.formats.evidence.pieces import Piece
from reserve_auction.formats.evidence.uploads import cut_metering, cut_table, file_label
from reserve_auction.formats.folders import read_file
from reserve_auction.formats.orders.file_names import BY_UNIT, LINKS, SUMMARY, missing_file
from reserve_auction.formats.orders.order_checks import check_linking_notice
from reserve_auction.formats.registration.register import read_register
from reserve_auction.formats.statements.documents import Record, from_json
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.tables import TABLE_SUFFIXES
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.terms import Terms

_ISSUED, _REGISTER = "issued", "register"
_STEMS = (*EvidenceKind, BY_UNIT, LINKS, SUMMARY, _REGISTER, _ISSUED)


@dataclass(frozen=True, slots=True)
class Market:
    contracts: list[Contract]
    technologies: dict[str, str]
    register: Register | None
    links: list[Link]


class EvidenceFolder:
    """Each kind of evidence is a file of its name, or a folder of its name with any number of files."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files: dict[str, list[Path]] = {stem: [] for stem in _STEMS}
        self.warnings: list[str] = []
        """Of evidence that will not count, perhaps through a slip in a name or a date."""
        for entry in _entries(path):
            stem = re.sub(r"[\W_]+", "_", entry.name.casefold().split(".")[0])
            files = list(_files_under(entry))
            tables = [file for file in files if file.name.casefold().endswith(TABLE_SUFFIXES)]
            self._files.get(stem, []).extend(tables)
            if stem not in self._files:
                self.warnings += [f"{entry.name} was not read: it is no kind of evidence."] if tables else []
            elif stem != _ISSUED:
                others = (self._name(file) for file in files if file not in tables)
                self.warnings += [
                    f"{name} was not read: its name does not end as a table's does." for name in others
                ]

    def market(self, rulebook: Rulebook) -> Market:
        file = self._only(BY_UNIT)
        if file is None:
            raise Refusal([replace(missing_file(BY_UNIT), file=str(self._path))])
        register = self._only(_REGISTER)
        if self._files[EvidenceKind.TRANSFERS] and not register:
            raise Refusal([Fault("a register beside it, to show each unit's capacity", file="transfers")])
        return Market(
            *contracts_to_settle(file, rulebook),
            read_register(register, rulebook) if register else None,
            list(self._links(rulebook)),
        )

    def shelve(self, spool: Spool, days: Collection[date], terms: Terms) -> None:
        """Keeps what concerns `days`. Raises `Refusal` with the faults of every file."""
        faults: list[Fault] = []
        for kind in EvidenceKind:
            wanted: set[bool] = set()
            for path in self._files[kind]:
                try:
                    for piece in self._pieces(kind, path, terms):
                        wanted.add(keep := piece.label.service_day is None or piece.label.service_day in days)
                        if keep:
                            spool.add(piece)
                except Refusal as refusal:
                    faults += refusal.faults
            if wanted == {False}:
                self.warnings.append(
                    f"No row of {kind} is in the month. A date with slashes is read day first."
                )
        if faults:
            raise Refusal(faults)

    def issued(self, kind: type[Record]) -> Iterator[Record]:
        word = kind.__name__.casefold()
        for path in self._files[_ISSUED]:
            if path.name.startswith(f"{word}-") and path.suffix == ".json":
                try:
                    yield from_json(kind, read_file(path))
                except NewerFormatError as error:
                    raise Refusal(
                        [Fault(f"a file that this release can read. {error}", file=self._name(path))]
                    ) from None
                except ValueError:
                    raise Refusal(
                        [Fault(f"the {word} just as it was issued", file=self._name(path))]
                    ) from None

    def _pieces(self, kind: EvidenceKind, path: Path, terms: Terms) -> Iterator[Piece]:
        label = file_label(kind, self._name(path))
        if kind is not EvidenceKind.METERING:
            yield from cut_table(label, self._input(path), terms)
            return
        try:
            stream = path.open("rb")
        except OSError as error:
            raise Refusal([Fault(f"a file that can be read ({error.strerror})", file=label.source)]) from None
        with stream:
            yield from cut_metering(label, stream, terms)

    def _links(self, rulebook: Rulebook) -> Iterator[Link]:
        """Only transfers need them."""
        for path in (
            (self._files[LINKS] or self._files[SUMMARY]) if self._files[EvidenceKind.TRANSFERS] else ()
        ):
            if (notice := check_linking_notice(self._input(path), rulebook)).faults:
                raise Refusal(notice.faults)
            yield from notice.links

    def _only(self, stem: str) -> InputFile | None:
        if len(paths := self._files[stem]) > 1:
            raise Refusal([Fault(f"one {stem} file, but there are {' and '.join(map(self._name, paths))}")])
        return self._input(paths[0]) if paths else None

    def _input(self, path: Path) -> InputFile:
        return InputFile(self._name(path), read_file(path))

    def _name(self, path: Path) -> str:
        return path.relative_to(self._path).as_posix().encode(errors="replace").decode()


def _entries(folder: Path) -> list[Path]:
    """Without hidden files, or those that a spreadsheet keeps while it has one open."""
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~")))
    except OSError as error:
        raise Refusal([Fault(f"a folder that can be read ({error.strerror})", file=str(folder))]) from None


def _files_under(entry: Path, depth: int = 4) -> Iterator[Path]:
    if not entry.is_dir():
        yield entry
    elif depth:
        for inner in _entries(entry):
            yield from _files_under(inner, depth - 1)
