"""The inputs that the fuzzer begins with, and the words that it puts into them."""

import gzip
import json
import zipfile

from tests.fuzz.targets import BETWEEN_PARTS, packed

_SELL = [
    "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit,loopedBasketID",
    "CAFÉ-1,1,2026-07-01T16:30:00,PARENT,PBR,1200,46.74,7",
    "CAFÉ-1,2,2026-07-01T18:00:00,PARENT,PBR,10,5,7",
    "CAFÉ-1,2,2026-07-01T18:00:00,CHILD,PBR,5,£6.50,7",
]
_TABLES = [
    _SELL,
    [
        "auctionUnit,basketID,deliveryStart (London),orderType,auctionProduct,"
        "quantity (kW),priceLimit,dateOrder",
        "U,1,10/25/2026 01:30,PARENT,PQR,8000,4,month first",
        "U,2,10/25/2026 17:00,PARENT,PQR,8000,4,month first",
    ],
    [
        "auctionUnit,basketID,serviceDay,window,orderType,auctionProduct,quantity,priceLimit,flexibleGroupID",
        "U,1,2026-11-01,20,PARENT,PSR,8,4,-",
    ],
    [
        "auctionProduct,deliveryStart,deliveryEnd,quantity,price,paradoxicallyAcceptanceAllowed,joinedFamily",
        "PQR,01/11/2026 17:00,01/11/2026 17:30,300,12.5,true,",
    ],
    ["auctionProduct,deliveryStart,deliveryEnd", "PSR,2026-11-01T07:00:00,2026-11-01T09:00:00"],
]
_CELLS = [
    *(
        "4.25",
        "-£4,25",
        "(1 800)",
        "1,800\n4.25",
        "1.234,5",
        "46.739999999999995",
        "1e-9",
        "4.25%",
        "1.2E+11",
    ),
    *(
        "2026-10-25T01:30:00.250+01:00",
        "01/07/2026 16:30",
        "Wed 1st Jul 26 5:30 PM BST",
        "July 1, 2026 24:00",
    ),
    *("46204.6875", "20260701T1630Z", "2026-W27-3", "9999-12-31 23:59", "0001-01-01", "16:30:00"),
    *("true", "n/a", "-", "'=A1", "#REF!", "7.0", "CAFÉ\xa01", "London time, month first", "kW", "p/kWh"),
]
_EXTREMES = ["0", "-1", "1", "2", "9" * 30, "1e308", "1e999", "nan", "inf", "²", "\N{ARABIC-INDIC DIGIT ONE}"]
_HEADINGS = [
    *{heading: None for table in _TABLES for heading in table[0].split(",")},
    *("timeZone", "londonTime", "settlementDate", "settlementPeriod", "productID", "orderEntryTime"),
]
_TABLE_WORDS = [*_CELLS, *_EXTREMES, *_HEADINGS]
WORDS = {
    "workbooks": [
        *_TABLE_WORDS,
        *(
            "s",
            "str",
            "b",
            "d",
            "e",
            "inlineStr",
            "shared",
            "array",
            "hidden",
            "manual",
            "Example",
            "_xD800_",
        ),
        *(
            "A1",
            "XFD1048576",
            "A1:ZZZ999999999",
            "H2:H3",
            "Inputs!A1",
            "$A$1*(B2-1)/0",
            "[h]:mm",
            "0%",
            "SheetJS",
        ),
        *(' hidden="1"', ' t="d"', ' s="1"', ' s="2"', ' ht="0"', "<f>A1</f>", "<strike/>", "<row/>", "<c/>"),
    ],
    "json": [*_TABLE_WORDS, "null", "[]", "{}", "[{}]", '"data": ', "\\ud800", "\\u0000", "\\"],
    "csv": [*_TABLE_WORDS, '"', '""', ";", "\t", "|", "\r", "\x1a", "\ufeff", "sep=;\n", "Times: London\n"],
    "cells": [*_CELLS, *_EXTREMES],
}

_FIRST_SHEET = """<worksheet><cols><col min="8" max="9" width="9" hidden="1"/></cols><sheetData>
<row r="2">{header}</row>
<row r="3"><c r="A3" t="s"><v>0</v></c><c><v>1</v></c><c r="C3" s="1"><v>46204.6875</v></c>
<c t="s"><v>1</v></c><c t="str"><f>"PBR"</f><v>PBR</v></c><c><f t="array" ref="F3:F4">X(1)</f><v>9</v></c>
<c r="G3"><f t="shared" ref="G3:G4" si="0">Inputs!A1*2</f><v>25</v></c><c r="K3" s="2"><v>0.04</v></c></row>
<row r="4" hidden="1" ht="15"><c t="s"><v>0</v></c><c s="3"><v>2</v></c>
<c t="d"><v>2026-07-01T18:00:00</v></c><c t="s"><v>1</v></c><c t="str"><v>PBR</v></c><c><v>9</v></c>
<c><f t="shared" si="0"/><v>0</v></c><c r="K4" t="b"><v>1</v></c></row>
</sheetData><mergeCells><mergeCell ref="K3:L4"/></mergeCells></worksheet>"""
_SECOND_SHEET = """<worksheet><sheetData><row r="1"><c r="A1"><v>12.5</v></c><c><f>A1</f></c></row>
<row r="5">{header}</row><row><c><v>1</v></c></row></sheetData></worksheet>"""
_STRINGS = "<sst><si><t>U_x002D_1</t><rPh><t>x</t></rPh></si><si><r><strike/><t>PARENT</t></r></si></sst>"
_STYLES = """<styleSheet><numFmt numFmtId="164" formatCode="dd/mm/yyyy hh:mm"/><font/><font><strike/></font>
<cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="10"/><xf fontId="1"/></cellXfs><dxfs/></styleSheet>"""
_WORKBOOK = """<workbook><workbookPr date1904="0"/><sheet name="Bids" id="a"/>
<sheet name="Inputs" state="hidden" id="b"/><calcPr {calculation}/></workbook>"""
_RELATIONS = """<a><Relationship Id="a" Type="/worksheet" Target="worksheets/sheet1.xml"/>
<Relationship Id="b" Type="/worksheet" Target="worksheets/sheet2.xml"/>
<Relationship Id="c" Type="/sharedStrings" Target="sharedStrings.xml"/>
<Relationship Id="d" Type="/styles" Target="styles.xml"/></a>"""
_ROOT_RELATIONS = '<a><Relationship Id="a" Type="/officeDocument" Target="xl/workbook.xml"/></a>'


def workbook_seeds():
    header = "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in _SELL[0].split(","))
    parts = [_FIRST_SHEET, _SECOND_SHEET, _STRINGS, _STYLES, _WORKBOOK, _RELATIONS, _ROOT_RELATIONS]
    seeds = [
        BETWEEN_PARTS.join(part.format(header=header, calculation=calculation).encode() for part in parts)
        for calculation in ('calcId="1"', 'fullCalcOnLoad="1"', 'calcMode="manual"')
    ]
    return [*seeds, packed(seeds[0], zipfile.ZIP_DEFLATED)]


def json_seeds():
    tables = [
        [dict(zip(header.split(","), row.split(","), strict=True)) for row in rows]
        for header, *rows in _TABLES
    ]
    typed = [record | {"quantity": 5, "priceLimit": 4.25, "orderID": None, "x": [{}]} for record in tables[0]]
    wrapped = [{"success": True, "result": {"fields": [{"id": "a"}], "records": typed}}, {"data": typed}]
    return [json.dumps(each).encode() for each in (*tables, *wrapped)]


def csv_seeds():
    sell, *others = ("\n".join(table) + "\n" for table in _TABLES)
    continental = "Bids, in London time\r\n\r\n" + sell.replace(",", ";").replace(".", ",").replace(
        "\n", "\r\n"
    )
    return [
        *(text.encode() for text in (sell, *others, sell.replace("CAFÉ-1", '"A ""B"", C"'))),
        continental.encode("cp1252"),
        sell.replace(",", "\t").encode("utf-16"),
        gzip.compress(sell.encode(), mtime=0),
    ]


def cell_seeds():
    return [text.encode() for text in _CELLS]


SEEDS = {"workbooks": workbook_seeds, "json": json_seeds, "csv": csv_seeds, "cells": cell_seeds}
