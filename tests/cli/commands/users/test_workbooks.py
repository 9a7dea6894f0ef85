"""A workbook gives what Excel shows, or a refusal that names the cell."""

import io
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

FROM_XLSXWRITER = Path(__file__).parent / "samples" / "xlsxwriter.xlsx"
MOMENT = datetime.fromisoformat("2024-01-02 13:04:05")
SHOWN = [
    (417, '"E-"0000', "E-0417"),
    (417, r"\E\-0000", "E-0417"),
    (12345, '"E-"0000', "E-12345"),
    ("417", '"E-"@', "E-417"),
    ("417", '"E-"0000', "417"),
    (417, "@", "417"),
    (12345678, "000-00-0000", "012-34-5678"),
    (2025550100, "[<=9999999]###-####;(###) ###-####", "(202) 555-0100"),
    (5550100, "[<=9999999]###-####;(###) ###-####", "555-0100"),
    (447700900123, "+0", "+447700900123"),
    (123456789012345, "General", "123456789012345"),
    (0.1 + 0.2, "General", "0.3"),
    (2.5, "0", "3"),
    (0.125, "0.0%", "12.5%"),
    (1.5, "0.0#", "1.5"),
    (1234.5, "[$€-407]#,##0.00", "€1,234.50"),
    (-7, "0", "-7"),
    (-7, "0_);[Red](0)", "(7)"),
    (0, '0;-0;"nil"', "nil"),
    (date(2024, 3, 1), "d-mmm", "1-Mar"),
    (MOMENT, "dd/mm/yyyy hh:mm", "02/01/2024 13:04"),
    (MOMENT, r"[$-409]mmmm\ d\,\ yyyy;@", "January 2, 2024"),
    (time(13, 4), "h:mm AM/PM", "1:04 PM"),
    (date(2024, 1, 2), "mm-dd-yy", "2024-01-02"),  # the computer's own short date
    ("one_x000D_\ntwo", "General", "one\r\ntwo"),
    ("_xD83D__xDE00_", "General", "😀"),
]
REFUSED = [
    (417, "0.00E+00", "has the format 0.00E+00"),
    (417000, "0,", "has the format 0,"),
    (0.5, "# ?/?", "has the format"),
    (timedelta(hours=30), "[h]:mm:ss", "has the format"),
    ("=1+1", "General", "is a formula with no saved result"),
    ("#DIV/0!", "General", "holds #DIV/0!"),
    (10**15, "0", "is a number whose digits"),
]


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def one_user_for_each(cases, column="note"):
    book = openpyxl.Workbook()
    book.active.append(["username", column])
    for row, (value, number_format, *_) in enumerate(cases, 2):
        book.active.append([f"user{row:02}", value])
        book.active.cell(row, 2).number_format = number_format
    return saved(book)


def edited(workbook, old, new):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(data, "w") as copy:
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            copy.writestr(name, part.replace(old, new))
    return data.getvalue()


def test_a_cell_is_what_excel_shows(users):
    assert users.load(one_user_for_each(SHOWN))["faults"] == {}
    stored = [user["attributes"]["note"] for user in users.everyone()]
    assert stored == [shown for _, _, shown in SHOWN]


def test_a_cell_that_cannot_be_shown_is_named_unless_its_column_is_left_out(users):
    file = one_user_for_each(REFUSED)
    faults = users.load(file)["faults"]
    for row, (_, _, cause) in enumerate(REFUSED, 2):
        assert f"In note, the cell B{row} {cause}" in faults[row]
    assert users.load(file, "--column", "note=")["added"] == len(REFUSED)


def test_an_id_shown_as_an_amount_is_refused(users):
    file = one_user_for_each([(12345, "#,##0"), (9001, "0.00")], "enterprise_id")
    faults = users.load(file)["faults"]
    assert "12,345 is an ID written as a decimal" in faults[2]
    assert "9001.00 is an ID written as a decimal" in faults[3]


def test_a_date_in_any_format_says_that_a_user_is_disabled(users):
    formats = ["mm-dd-yy", "dd/mm/yyyy", "m/d/yy", "d-mmm-yy", "dddd, mmmm d, yyyy", "yyyy/mm/dd"]
    users.load(one_user_for_each([(MOMENT, each) for each in formats], "disabled"))
    assert [user["disabled"] for user in users.everyone()] == [True] * len(formats)


def test_a_formula_whose_result_is_empty_text_is_an_empty_cell(users):
    file = edited(one_user_for_each([('=""', "General")]), b'<c r="B2"', b'<c r="B2" t="str"')
    assert users.load(file)["faults"] == {}
    assert users.show("user02")["attributes"] == {}


def test_a_formula_in_the_header_stops_the_import(users):
    file = one_user_for_each([(1, "General")], column='="team"')
    assert "the cell B1 is a formula" in users.refused("import", users.file(file))


def test_users_on_a_later_sheet_keep_their_ids_and_text(users):
    report = users.load(FROM_XLSXWRITER.read_bytes())
    assert "Only the sheet Staff of" in report["warnings"][0]
    assert [user["attributes"] for user in users.everyone()] == [
        {"enterprise_id": "E-0417", "note": "one\r\ntwo"},
        {"enterprise_id": "E-0418", "note": "a_x000D_b"},
    ]
    # XlsxWriter saved a zero as this formula's result.
    assert "the cell B4 is a formula with no saved result" in report["faults"][4]


@pytest.fixture
def three_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for title, name in (("Staff", "ann"), ("Guests", "bob")):
        sheet = book.create_sheet(title)
        sheet.append(["username"])
        sheet.append([name])
    return saved(book)


def test_a_sheet_can_be_chosen(users, three_sheets):
    [warning] = users.load(three_sheets, "--dry-run")["warnings"]
    assert "--sheet" in warning
    assert users.load(three_sheets, "--sheet", "Guests")["warnings"] == []
    assert [user["username"] for user in users.everyone()] == ["bob"]


def test_a_sheet_that_is_missing_or_has_no_users_is_named(users, three_sheets):
    file = users.file(three_sheets)
    assert "it has Sheet, Staff, Guests" in users.refused("import", file, "--sheet", "Users")
    assert "column in the sheet Sheet of" in users.refused("import", file, "--sheet", "Sheet")
    assert "not a workbook" in users.refused("import", users.file("username\n"), "--sheet", "A")
