"""Opens an XLSX workbook, and reads its sheets a row at a time.

python-calamine is not used, for two reasons. It gives a blank for an error such as #REF! and for a formula
that was never calculated, which would quietly take a basket out of its loop. And it holds a sheet as a full
grid, so one far-away cell in a small upload can take gigabytes.
"""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import Enum, auto
from xml.parsers import expat

from reserve_auction.formats.tabular.other_formats import refuse_other_zip
from reserve_auction.formats.tabular.row_counts import sheet_exceeds
from reserve_auction.formats.tabular.table_limits import check_size
from reserve_auction.formats.tabular.times import EXCEL_EPOCH
from reserve_auction.formats.tabular.xlsx.parts import (
    ApplicationReader,
    Attributes,
    ElementReader,
    StringReader,
    XmlReader,
    damaged,
    is_set,
)
from reserve_auction.formats.tabular.xlsx.sheet_rows import SheetReader, SheetRow
from reserve_auction.formats.tabular.xlsx.styles import STYLE_ELEMENTS, read_styles

_MAX_NAME_CHARACTERS = 255
_EXCELJS_CALC_ID, _XLSXWRITER_CALC_ID = "171027", "124519"


class Calculation(Enum):
    """Where the saved results of a workbook's formulas came from."""

    EXCEL = auto()
    OTHER_SPREADSHEET = auto()
    """A program such as LibreOffice, which saves the results it finds, even a script's placeholders."""
    MANUAL = auto()
    """A spreadsheet that was set not to keep them up to date."""
    SCRIPT = auto()
    """A library that cannot calculate, and stores a placeholder or whatever it is told."""


class Workbook:
    def __init__(self, data: bytes, max_bytes: int) -> None:
        with _damage_reported():
            self._archive = _open_archive(data, max_bytes)
            path = self._parts("", "officeDocument").popitem()[1]
            elements = self._elements(path, "sheet", "workbookPr", "calcPr")
            paths = self._parts(path, "worksheet")
            listed = {paths[each["id"]]: each for _, each in elements if each.get("id") in paths}
            self.sheets = {each["name"]: part for part, each in listed.items()}
            if len(self.sheets) < len(listed) or any(
                len(name) > _MAX_NAME_CHARACTERS for name in self.sheets
            ):
                raise damaged("a sheet's name is repeated or too long")
            self.hidden_sheets = {
                each["name"] for each in listed.values() if each.get("state", "visible") != "visible"
            }
            settings = dict(elements)
            self.calculation = self._calculation(path, settings.get("calcPr", {}))
            from_1904 = any(is_set(each, "date1904") for _, each in elements)
            self._epoch = datetime.fromisoformat("1904-01-01") if from_1904 else EXCEL_EPOCH
            self._read_part(styles := ElementReader(STYLE_ELEMENTS), path, "styles")
            self._styles = read_styles(styles.elements)
            self._strings = StringReader()
            self._read_part(self._strings, path, "sharedStrings")

    def reader(self) -> SheetReader:
        """Makes a reader to give to `rows`, from which to learn afterwards what is hidden or merged."""
        return SheetReader(self._strings, self._styles, self._epoch)

    def rows(self, sheet: str, reader: SheetReader | None = None) -> Iterator[SheetRow]:
        """Yields a sheet's rows that hold anything."""
        reader = reader or self.reader()
        with _damage_reported():
            for _ in reader.feed(self._archive, self.sheets[sheet]):
                yield from reader.rows
                reader.rows.clear()

    def has_more_rows(self, sheet: str, limit: int) -> bool:
        """Tells whether a quick count shows more than `limit` rows that hold anything."""
        with _damage_reported(), self._archive.open(self.sheets[sheet]) as stream:
            return sheet_exceeds(stream, limit)

    def _elements(self, path: str, *names: str) -> list[tuple[str, Attributes]]:
        reader = ElementReader(names)
        reader.read(self._archive, path)
        return reader.elements

    def _parts(self, owner: str, kind: str) -> dict[str, str]:
        """Returns the paths of the parts of one kind that `owner` refers to, by id."""
        folder, name = posixpath.split(owner)
        return {
            found["Id"]: posixpath.normpath(posixpath.join(folder, found["Target"])).lstrip("/")
            for _, found in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
            if found["Type"].endswith(f"/{kind}")
        }

    def _read_part(self, reader: XmlReader, owner: str, kind: str) -> None:
        """Reads the part of this kind, if there is one. Some writers list parts that they leave out."""
        if (parts := self._parts(owner, kind)) and (path := parts.popitem()[1]) in self._archive.NameToInfo:
            reader.read(self._archive, path)

    def _calculation(self, path: str, settings: Attributes) -> Calculation:
        """Tells what calculated it. Libraries claim to be Excel, but only Excel saves a calcChain."""
        has_chain = bool(self._parts(path, "calcChain"))
        is_manual = settings.get("calcMode") == "manual" or not is_set(settings, "calcCompleted", "1")
        self._read_part(application := ApplicationReader(), "", "extended-properties")
        is_library = (
            application.take_text() == "SheetJS"
            or settings.get("calcId") == _EXCELJS_CALC_ID
            or (settings.get("calcId") == _XLSXWRITER_CALC_ID and is_manual)
        )
        if is_set(settings, "fullCalcOnLoad") or (is_library and not has_chain):
            return Calculation.SCRIPT
        if is_manual:
            return Calculation.MANUAL
        return Calculation.EXCEL if has_chain else Calculation.OTHER_SPREADSHEET


def _open_archive(data: bytes, max_bytes: int) -> zipfile.ZipFile:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise damaged("the file is cut short")
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_other_zip(archive.namelist())
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), max_bytes)
    # Python unpacks the other methods without regard to the stated size.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise damaged("it is packed in a way that no spreadsheet uses")
    return archive


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise damaged("it cannot be unpacked") from None
    except expat.ExpatError:
        raise damaged("its XML is broken or cut short") from None
    except (LookupError, OverflowError, ValueError):
        raise damaged("a part of it is missing or malformed") from None
