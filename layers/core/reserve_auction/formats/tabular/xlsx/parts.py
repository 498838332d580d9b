"""Reads the XML parts of an XLSX workbook as streams: its elements and its strings."""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from reserve_auction.formats.tabular.table_limits import MAX_NESTING, MAX_ROW_CHARACTERS, UnreadableError

_CHUNK_BYTES = 2**16
Attributes = dict[str, str]


def damaged(cause: str) -> UnreadableError:
    return UnreadableError(
        "a sound XLSX file: save it again from the spreadsheet", f"the workbook is damaged, as {cause}"
    )


def is_set(attributes: Attributes, name: str, default: str = "0") -> bool:
    return attributes.get(name, default) in ("1", "true", "on")


class XmlReader:
    """Calls `start` and `end` for each element, by its name without a prefix, in bounded memory."""

    TEXT_ELEMENTS: tuple[str, ...] = ("v", "t")

    def __init__(self) -> None:
        self._depth = 0
        self._text = ""
        self._gathering = False
        self._in_phonetic_guide = False

    def start(self, name: str, attributes: Attributes) -> None:
        pass

    def end(self, name: str) -> None:
        pass

    def take_text(self) -> str:
        """Returns the text of the `TEXT_ELEMENTS` since the last call."""
        text, self._text = self._text, ""
        if "_x" in text:
            text = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
        return text.strip()

    def read(self, archive: zipfile.ZipFile, path: str) -> None:
        for _ in self.feed(archive, path):
            pass

    def feed(self, archive: zipfile.ZipFile, path: str) -> Iterator[None]:
        """Parses a part of the workbook, and yields after each chunk."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        with archive.open(path) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                parser.Parse(chunk)
                if max(stream.tell() - parser.CurrentByteIndex, len(self._text)) > MAX_ROW_CHARACTERS:
                    raise UnreadableError(
                        f"cells of at most {MAX_ROW_CHARACTERS:,} characters", "a cell is too long"
                    )
                yield
        parser.Parse(b"", True)
        yield

    def _start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise damaged(f"its XML is nested more than {MAX_NESTING} deep")
        name = name.rpartition(":")[2]
        self._in_phonetic_guide |= name == "rPh"
        self._gathering = name in self.TEXT_ELEMENTS and not self._in_phonetic_guide
        self.start(name, attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._gathering = False
        name = name.rpartition(":")[2]
        self._in_phonetic_guide &= name != "rPh"
        self.end(name)

    def _characters(self, text: str) -> None:
        if self._gathering:
            self._text += text


def _refuse_doctype(*_: object) -> None:
    """Refuses a document type. No spreadsheet writes one, and its entities could swell without limit."""
    raise damaged("its XML declares a document type")


class ElementReader(XmlReader):
    """Gathers the attributes of the elements that have the given names."""

    _MAX_ELEMENTS = 2**17
    """Twice the number of styles that Excel allows."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__()
        self._names = names
        self.elements: list[tuple[str, Attributes]] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if name in self._names:
            if len(self.elements) == self._MAX_ELEMENTS:
                raise damaged("it lists more sheets or styles than a spreadsheet can hold")
            self.elements.append((name, {key.rpartition(":")[2]: text for key, text in attributes.items()}))


class StringReader(XmlReader):
    """Gathers the workbook's shared strings, to which cells refer by index."""

    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []
        self.struck: set[int] = set()
        """The indexes of the strings that have a line through any part."""

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "strike" and is_set(attributes, "val", "1"):
            self.struck.add(len(self.strings))

    def end(self, name: str) -> None:
        if name == "si":
            self.strings.append(self.take_text())


class ApplicationReader(XmlReader):
    """Gathers the name of the program that saved the workbook."""

    TEXT_ELEMENTS = ("Application",)
