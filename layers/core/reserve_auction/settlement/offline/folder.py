"""Reads the files of a folder of evidence."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from reserve_auction.formats.folders import read_file
from reserve_auction.formats.orders.file_names import BY_UNIT, LINKS, SUMMARY, missing_file_fault
from reserve_auction.formats.orders.order_checks import check_linking_notice
from reserve_auction.formats.registration.files import read_register
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.evidence.chunking import Chunker
from reserve_auction.settlement.evidence.chunks import Chunk
from reserve_auction.settlement.evidence.contracts import contracts_to_settle
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.metering_files import MeteringFile
from reserve_auction.settlement.offline.listing import ISSUED, REGISTER, files_by_stem, name_in
from reserve_auction.settlement.statements.documents import Record, from_json


@dataclass(frozen=True, slots=True)
class MarketData:
    contracts: list[Contract]
    technologies: dict[str, str]
    register: Register | None
    links: list[Link]


class ChunkCache:
    """A `PartitionReader` that keeps chunks in a temporary folder, so memory does not grow with metering."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, dict[str, Path]] = defaultdict(dict)
        self._count = 0

    def add(self, chunk: Chunk) -> None:
        """Stores a chunk. A further one of the same file and partition is more metering, and is appended."""
        own, source = self._paths[chunk.label.partition], chunk.label.source
        if source in own:
            with own[source].open("ab") as file:
                file.write(chunk.content)
        else:
            own[source] = self._folder / str(self._count)
            own[source].write_bytes(chunk.to_bytes())
            self._count += 1

    def __call__(self, partition: str) -> Iterator[bytes]:
        return (path.read_bytes() for path in self._paths.get(partition, {}).values())


class EvidenceFolder:
    """Each kind of evidence is a file of its name, or a folder of its name with any number of files."""

    def __init__(self, path: Path, time_format: TimeFormat = UNSTATED) -> None:
        """`time_format` is for the evidence alone: the auction's own files are as on the portal."""
        self._path, self._time_format = path, time_format
        self._files = files_by_stem(path)

    def market(self, rulebook: Rulebook) -> MarketData:
        file = self._only(BY_UNIT)
        if file is None:
            raise Refusal([replace(missing_file_fault(BY_UNIT), file=str(self._path))])
        register = self._only(REGISTER)
        if self._files[EvidenceKind.TRANSFERS] and not register:
            raise Refusal([Fault("a register beside it, to show each unit's capacity", file="transfers")])
        return MarketData(
            *contracts_to_settle(file, rulebook),
            read_register(register, rulebook) if register else None,
            list(self._links(rulebook)),
        )

    def read_into(
        self, cache: ChunkCache, days: Collection[date], chunker: Chunker, *, metered: bool = True
    ) -> list[Coverage]:
        """Caches the chunks of `days`, and returns each file's coverage. Raises `Refusal` with all faults."""
        faults: list[Fault] = []
        files = []
        for kind in (each for each in EvidenceKind if metered or each is not EvidenceKind.METERING):
            for path in self._files[kind]:
                files.append(coverage := Coverage(self._name(path), kind))
                try:
                    for chunk in self._chunks(path, coverage, chunker):
                        if chunk.label.service_day is None or chunk.label.service_day in days:
                            cache.add(chunk)
                except Refusal as refusal:
                    faults += refusal.faults
        if faults:
            raise Refusal(faults)
        return files

    def row_of_reading(self, name: str, unit: str, at: datetime) -> int | None:
        """Reads a file of metering again, to find the row of a unit's reading."""
        path = next(each for each in self._files[EvidenceKind.METERING] if self._name(each) == name)
        with self._opened(path) as file:
            return file.row_at(unit, int(at.timestamp()) * 1000)

    @contextmanager
    def _opened(self, path: Path) -> Iterator[MeteringFile]:
        name = self._name(path)
        try:
            stream = path.open("rb")
        except OSError as error:
            raise Refusal([Fault(f"a file that can be read ({error.strerror})", file=name)]) from None
        with stream:
            yield MeteringFile(name, stream, time_format=self._time_format)

    def issued(self, kind: type[Record]) -> Iterator[Record]:
        """Reads the statements or the invoices in `issued/`."""
        word = kind.__name__.casefold()
        for path in self._files[ISSUED]:
            if path.name.startswith(f"{word}-"):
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

    def _chunks(self, path: Path, coverage: Coverage, chunker: Chunker) -> Iterator[Chunk]:
        if coverage.kind is EvidenceKind.METERING:
            with self._opened(path) as file:
                yield from chunker.metering(file, coverage)
        else:
            yield from chunker.table(replace(self._input(path), time_format=self._time_format), coverage)

    def _links(self, rulebook: Rulebook) -> Iterator[Link]:
        """Reads the linked windows, if there are transfers: nothing else needs them."""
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
        return name_in(self._path, path)
