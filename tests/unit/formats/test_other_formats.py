"""A file that is no table is refused for what it is."""

import bz2
import gzip
import io
import tarfile

import pytest

from tests.unit.formats.saved_files import delimited, read, refusal, workbook, zipped

CSV = delimited()
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504)
XML = '<?xml version="1.0"?>\n'


def tarred():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("orders.csv"))
    return data.getvalue()


OTHER_FORMATS = {
    "OpenDocument": zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": ""}),
    "(.xls)": COMPOUND + "Workbook".encode("utf-16-le"),
    "password-protected": COMPOUND + "EncryptedPackage".encode("utf-16-le"),
    "(.xlsb)": zipped({"_rels/.rels": "", "xl/workbook.bin": ""}),
    "Apple Numbers": zipped({"Index/Document.iwa": ""}),
    "Word document": zipped({"_rels/.rels": "", "word/document.xml": ""}),
    "PDF": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n",
    "zip archive of other files": zipped({"a.csv": CSV, "b.csv": CSV}),
    "empty zip": zipped({}),
    "gzipped": gzip.compress(workbook()),
    "compressed archive": bz2.compress(CSV.encode()),
    "tar archive": tarred(),
    "HTML": "\r\n<TABLE border=1><tr><td>auctionUnit</td></tr></TABLE>".encode("utf-16"),
    "web page": f"{XML}<!DOCTYPE html><html></html>",
    "XML Spreadsheet 2003": f'{XML}<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>',
    "XML document": "<orders>\n<order><auctionUnit>U</auctionUnit></order></orders>",
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_another_format_is_named_with_a_cure_and_is_not_called_damaged(name):
    message = refusal(OTHER_FORMATS[name])
    assert name in message
    assert "Expected CSV, XLSX or JSON: " in message
    assert "damaged" not in message


@pytest.mark.parametrize("title", ["<Company name>", "PAR1 bids", "BZh"])
def test_a_title_is_not_taken_for_another_format(title):
    assert read(f"{title}\n{CSV}") == read(CSV)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"a": 1,\n "b" 2}]', "at line 2, a colon is missing"),
        ('[{"a": 1}\n{"a": 2}]', "at line 2, a comma or a closing bracket is missing"),
        ('[{"a": PQR}]', "a value is missing or is not in double quotes"),
        ('[{"a": 1, "a": 2}]', 'the key "a" is repeated'),
        ('{"rows": []}', "the JSON has no list of rows"),
        (f'{CSV}"U,1\n', "a cell in row 6 opens a quote that is never closed"),
        (f'{CSV}"U"x,1\n', "a cell in row 6 goes on after its closing quote"),
    ],
)
def test_broken_json_or_csv_is_refused_in_plain_words(text, cause):
    assert cause in refusal(text)
