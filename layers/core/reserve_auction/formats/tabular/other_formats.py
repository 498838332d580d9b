"""Names the formats that people send in place of a table, so that a refusal can say what the file is."""

import re
from collections.abc import Collection

from reserve_auction.formats.tabular.table_limits import UnreadableError

_SAVE_AS = "open it in a spreadsheet, and save it as an Excel Workbook (.xlsx) or as CSV"
_EXPORT = "export the table as XLSX or CSV"
_SEND_TABLE = "send the table itself, from the program that made it"
_UNPACK = "unpack it, and send each table as a file of its own"

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_COMPOUND_STREAMS = {
    "EncryptedPackage": ("a password-protected workbook", "save it with no password"),
    "__substg1.0_": ("an Outlook message", "send its attachment instead"),
    "WordDocument": ("a Word document", _SEND_TABLE),
}
_BINARY_STARTS = {
    rb"%PDF-": ("a PDF document", _SEND_TABLE),
    rb"\{\\rtf": ("a Rich Text document", _SEND_TABLE),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _SEND_TABLE),
    rb"PAR1\x15": ("a Parquet file", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"PK\x03\x04|\x1f\x8b": ("a workbook or an archive that has been gzipped", _UNPACK),
    rb"PK\x05\x06": ("an empty zip archive", _SEND_TABLE),
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": ("a compressed archive", _UNPACK),
    rb"(?s:.{257})ustar[\0 ]": ("a tar archive", _UNPACK),
}
_MARKUP_STARTS = {
    r"<.*urn:schemas-microsoft-com:office:spreadsheet": ("an XML Spreadsheet 2003 file", _SAVE_AS),
    r"<.*<office:document|<office:document": ("a flat OpenDocument file (.fods)", _SAVE_AS),
    r"(<[?!].*)?<(!doctype html|html|head|meta|body|table|div|style)[\s>]|MIME-Version:": (
        "a web page (HTML)",
        _SAVE_AS,
    ),
    r"<\?xml|<\w[^<>]*>\s*<\w": ("an XML document", _EXPORT),
}
_ZIP_MEMBERS = {
    r"xl/workbook\.bin": ("an Excel Binary Workbook (.xlsb)", _SAVE_AS),
    r"content\.xml": ("an OpenDocument file (such as .ods)", _SAVE_AS),
    r"(.*/)?(Index/.*\.iwa|Index\.zip)": ("an Apple Numbers file", _EXPORT),
    r"word/document\d*\.xml": ("a Word document", _SEND_TABLE),
    r"ppt/presentation\.xml": ("a PowerPoint presentation", _SEND_TABLE),
}


def refuse_other_binary(start: bytes, data: bytes) -> None:
    """Raises `UnreadableError` for a known binary format. `start` is how `data` begins once unpacked."""
    if start.startswith(_COMPOUND_FILE):
        kinds = (kind for name, kind in _COMPOUND_STREAMS.items() if name.encode("utf-16-le") in data)
        raise _not_taken(*next(kinds, ("an old Excel workbook (.xls)", _SAVE_AS)))
    for pattern, kind in _BINARY_STARTS.items():
        if re.match(pattern, start):
            raise _not_taken(*kind)


def refuse_markup(start: str) -> None:
    """Raises `UnreadableError` if the text begins as HTML or XML does."""
    for pattern, kind in _MARKUP_STARTS.items():
        if re.match(pattern, start.lstrip(), re.IGNORECASE | re.DOTALL):
            raise _not_taken(*kind)


def refuse_other_zip(members: Collection[str]) -> None:
    """Raises `UnreadableError` unless a zip file with these members may be an XLSX workbook."""
    for pattern, kind in _ZIP_MEMBERS.items():
        if any(map(re.compile(pattern).fullmatch, members)):
            raise _not_taken(*kind)
    if "_rels/.rels" not in members and "xl/workbook.xml" not in members:
        raise _not_taken("a zip archive of other files", _UNPACK)


def _not_taken(kind: str, advice: str) -> UnreadableError:
    return UnreadableError(f"CSV, XLSX or JSON: {advice}", f"this is {kind}, a format that is not taken")
