"""Headings, placeholders and stray rows: each is understood, refused or named."""

import json

import pytest

from tests.unit.formats.saved_files import HEADER, ROWS, check, delimited, read, refusal, respelled, warned

CLEAN = delimited()


def headed(old, new, **columns):
    header, *rows = respelled(**columns)
    return delimited([[new if heading == old else heading for heading in header], *rows])


def beside(heading, cell="1"):
    return delimited([[*HEADER, heading], *([*row, cell] for row in ROWS)])


def quietly_the_same(data):
    checked, warnings = warned(data)
    return (checked.faults, warnings, checked.baskets) == ([], [], read(CLEAN))


@pytest.mark.parametrize(
    ("column", "heading"),
    [
        *(("priceLimit", text) for text in ("priceLimit (£/MW/h)", "Price limit, £/MWh", "price_limit_gbp")),
        *(
            ("priceLimit", text)
            for text in ("priceLimit [£ per MW per hour]", "priceLimit (£)", "priceLimit*")
        ),
        *(
            ("quantity", text)
            for text in ("quantity (MW)", "Quantity MW", "quantity_mw", "quantity\n(in MW)")
        ),
        ("loopedBasketID", "loopedBasketID (optional)"),
        ("deliveryStart", "deliveryStart (UTC)"),
    ],
)
def test_a_heading_may_name_its_unit(column, heading):
    assert quietly_the_same(headed(column, heading))


def test_a_cell_may_name_its_unit_unless_the_heading_names_another():
    assert quietly_the_same(delimited(respelled(quantity="{} MW".format, priceLimit="£{}/MW/h".format)))
    assert quietly_the_same(delimited(respelled(quantity=lambda mw: f"{int(mw) * 1000}kW")))
    assert len(check(headed("quantity", "quantity (kW)", quantity="{} MW".format)).faults) == len(ROWS)
    assert len(check(delimited(respelled(quantity="{} MWh".format))).faults) == len(ROWS)


def test_kilowatts_and_pence_are_converted():
    assert quietly_the_same(headed("quantity", "quantity (kW)", quantity=lambda mw: int(mw) * 1000))
    pence = {"46.74": "4674", "5": "500", "0": "0", "-4.5": "-450"}
    assert quietly_the_same(headed("priceLimit", "priceLimit (p/MW/h)", priceLimit=pence.get))
    (fault, *_) = check(headed("quantity", "quantity (kW)")).faults
    assert (fault.row, fault.expected) == (2, "a whole number")


@pytest.mark.parametrize(
    ("column", "heading"),
    [
        *(
            ("priceLimit", text)
            for text in ("priceLimit (€)", "priceLimit ($/MWh)", "priceLimit (old)", "price")
        ),
        *(("quantity", text) for text in ("quantity (MWh)", "quantity (%)", "quantiy")),
    ],
)
def test_a_required_heading_that_is_not_understood_is_named(column, heading):
    assert f'"{heading}" is not understood. Expected a column named {column}' in refusal(
        headed(column, heading)
    )


@pytest.mark.parametrize(
    "heading", ["loopBasketID", "loopedBaskeID", "Loop", "loop id", "Looped basket", "loopedBasketID (old)"]
)
def test_a_heading_that_is_nearly_a_known_one_is_named(heading):
    checked, (warning,) = warned(headed("loopedBasketID", heading))
    assert (checked.faults, warning.row, warning.column) == ([], 1, heading)
    assert "meant for loopedBasketID" in warning.cause


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("priceLimit.1", "priceLimit"),
        ("priceLimit new", "priceLimit"),
        ("quantity (kW)", "quantity"),
        ("minWindows", "minimumConsecutiveWindows"),
        ("Group", "flexibleGroupID"),
        ("timezones", "timeZone"),
    ],
)
def test_a_column_that_could_change_the_orders_and_is_not_read_is_named(heading, meant):
    checked, (warning,) = warned(beside(heading))
    assert (checked.baskets, warning.column) == (read(CLEAN), heading)
    assert meant in warning.cause


@pytest.mark.parametrize(
    "heading", ["notes", "Trader", "status", "executedQuantity", "_id", "window", "serviceDay"]
)
def test_other_columns_get_no_warning(heading):
    assert quietly_the_same(beside(heading, "some words"))


@pytest.mark.parametrize("nothing", ["-", "--", "\N{EN DASH}", "n/a", "nil", "No", "not looped", "(blank)"])
def test_a_placeholder_loops_nothing(nothing):
    data = delimited(respelled(loopedBasketID=lambda label: label or nothing))
    assert quietly_the_same(data)


@pytest.mark.parametrize("label", ["0", "0.0", "x", "Yes", "?"])
def test_a_label_that_may_be_a_mark_or_a_blank_is_named(label):
    checked, (warning,) = warned(delimited(respelled(loopedBasketID=lambda own: own and label)))
    assert (warning.row, warning.column, checked.faults) == (2, "loopedBasketID", [])
    assert checked.baskets[0].loop_id == checked.baskets[1].loop_id is not None


@pytest.mark.parametrize(("labels", "cause"), [(("2", "1"), "id of another basket"), (("am", "AM"), '"AM"')])
def test_a_loop_that_has_come_apart_is_named(labels, cause):
    rows = [[*row[:-1], label] for row, label in zip(ROWS, labels, strict=False)]
    _, (warning,) = warned(delimited([HEADER, *rows]))
    assert (warning.row, "is not looped" in warning.cause, cause in warning.cause) == (2, True, True)


def test_a_child_pasted_twice_and_a_unit_in_the_title_are_named():
    child = [*ROWS[1][:3], "CHILD", *ROWS[1][4:]]
    _, (twice,) = warned(delimited([HEADER, *ROWS, child, child]))
    _, (title,) = warned("Prices in pence\n" + CLEAN)
    assert (twice.row, "repeats row 6" in twice.cause, title.row, '"pence"' in title.cause) == (
        7,
        True,
        1,
        True,
    )


def test_the_singular_that_neso_has_published_is_read():
    rows = [["U", n, f"2026-11-01T0{n // 2}:{n % 2 * 3}0", "PARENT", "PSR", 5, 1, "g", 6] for n in range(6)]
    data = delimited([[*HEADER[:-1], "flexibleGroupID", "minimumConsecutiveWindow"], *rows])
    assert {basket.min_run_windows for basket in read(data)} == {6}


def test_what_json_says_beside_its_rows_is_used_or_named():
    records = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    assert quietly_the_same(json.dumps({"result": {"fields": [{"id": "x"}], "records": records, "total": 4}}))
    _, (page,) = warned(json.dumps({"result": {"records": records, "total": 80922}}))
    _, (other,) = warned(json.dumps({"data": records[:2], "more": records[2:]}))
    assert ("4 rows, and gives their total as 80,922" in page.cause, '"more"' in other.cause) == (True, True)
    (basket,) = read(json.dumps({"data": records[:1], "time_zone": "Europe/London"}))
    assert f"{basket.window.start:%H:%M}" == "15:30"


def test_a_note_beside_the_table_is_no_row_but_a_row_out_of_place_is_named():
    header, blanks = [*HEADER, *[""] * 8], [""] * len(HEADER)
    assert quietly_the_same(delimited([header, *ROWS, [*blanks, "Checked on Friday"]]))
    _, (beside_it,) = warned(delimited([header, *ROWS, [*blanks, *ROWS[0]]]))
    _, (above_it,) = warned(delimited([ROWS[0], HEADER, *ROWS[1:]]))
    assert (beside_it.row, above_it.row, "above the header" in above_it.cause) == (6, 1, True)


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize("note", [["Agreed with Sam, on Tuesday"], ["Notes:", *[""] * 7], ["", "", "ask Jo"]])
def test_a_note_under_a_csv_table_is_one_fault_that_says_so(note, delimiter):
    (fault,) = check(delimited([HEADER, *ROWS, [], note], delimiter)).faults
    assert (fault.row, fault.cause) == (7, "this row has only one cell of text, so it looks like a note")
    assert quietly_the_same(delimited([note, HEADER, *ROWS], delimiter))


@pytest.mark.parametrize("row", [["CAFÉ-1"], ["Acme Battery", "4"]])
def test_a_row_that_was_only_begun_is_not_called_a_note(row):
    faults = check(delimited([HEADER, *ROWS, row])).faults
    assert {(fault.row, fault.cause) for fault in faults} == {(6, None)}
    assert "priceLimit" in {fault.column for fault in faults}
