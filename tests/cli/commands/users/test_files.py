"""Files as people and Excel save them give the same users, or a message that names the cause."""

import gzip
import io
import json

import openpyxl
import pytest

HEADER = "username,email,rezolve_entity_id,partner_entity_id,enterprise_id,full_name\n"
ANN = 'ann,ann@example.com,0090,1234567890123456789,00042,"Müller, Ann"\n'
ZOE = "zoë,zoe@example.com,91,7,43,'t Hooft\n"
CLEAN = HEADER + ANN + ZOE
JSON_LINES = (
    '{"username": "ann", "email": "ann@example.com", "rezolve_entity_id": "0090", "phone": null,'
    ' "partner_entity_id": 1234567890123456789, "Enterprise ID": "00042",'
    ' "full_name": " Müller, Ann"}\n\n'
    '{"UserName": "zoë", "email": "zoe@example.com", "entity_id": 91, "partnerEntityId": 7,'
    ' "attributes": {"enterprise_id": 43, "full_name": "\'t Hooft"}}'
)


def delimited(delimiter):
    return CLEAN.replace(",", delimiter).replace(f"Müller{delimiter}", "Müller,")


def workbook(*rows, formats=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(data)
    return data.getvalue()


LISTED = [json.loads(line) for line in JSON_LINES.split("\n\n")]
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode Text": delimited("\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": delimited(";").replace('"', ""),
    "sep line": "sep=|\n" + delimited("|"),
    "padding": delimited(" , ").replace("ann ", "\xa0ann\u200b "),
    "headers": " User Name,E-Mail,REZOLVE ENTITY ID,partnerEntityId,EnterpriseID,Füll  Name\n"
    + (ANN + ZOE),
    "title": "Email\nUsers, December,,,,\n,,,,,\n" + CLEAN,
    "empty rows": "\n" + HEADER + ",,,,,\n" + ANN + " \n" + ZOE + "\n\x1a",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "index column": f",{HEADER}0,{ANN}1,{ZOE}",
    "joined files": (HEADER + ANN).encode("utf-8-sig") + (HEADER + ZOE).encode("utf-8-sig"),
    "zeros guarded": CLEAN.replace("0090", '"=""0090"""').replace("00042", '="00042"'),
    "JSON Lines": JSON_LINES,
    "JSON Lines from PowerShell": JSON_LINES.replace("\n", "\r\n").encode("utf-16"),
    "JSON list": json.dumps(LISTED),
    "JSON list from PowerShell": json.dumps(LISTED, indent=2).encode("utf-16"),
    "JSON list on one very long line": json.dumps(LISTED).replace("}, ", "}," + " " * 2**21),
    "JSON list in an object": json.dumps({"total": 2, "users": LISTED}),
    "pages of JSON": "\n".join(json.dumps({"users": [each]}, indent=1) for each in LISTED),
    "indented objects": "\n".join(json.dumps(each, indent=2) for each in LISTED),
    "gzip": gzip.compress(JSON_LINES.encode(), mtime=0),
    "workbook": workbook(
        ["Users"],
        [*HEADER.strip().split(","), "phone"],
        ["ann", "ann@example.com", 90, "1234567890123456789", "00042", "Müller, Ann"],
        [],
        ["zoë", "zoe@example.com", 91.0, 7, 43, "'t Hooft"],
        formats=[("C3", "0000")],
    ),
}


def assert_ann_and_zoe(users):
    assert [
        (u["username"], u["email"], u["attributes"], u["entities"]) for u in users.everyone()
    ] == [
        (
            "ann",
            "ann@example.com",
            {"enterprise_id": "00042", "full_name": "Müller, Ann"},
            {"rezolve": {"subject": "1234567890123456789", "entity_id": "0090"}},
        ),
        (
            "zoë",
            "zoe@example.com",
            {"enterprise_id": "43", "full_name": "'t Hooft"},
            {"rezolve": {"subject": "7", "entity_id": "91"}},
        ),
    ]


@pytest.mark.parametrize("form", SAME)
def test_the_form_of_a_file_does_not_change_its_users(users, form):
    assert users.load(SAME[form])["faults"] == {}
    assert_ann_and_zoe(users)


@pytest.mark.parametrize("code_page", ["cp1252", "mac_roman"])
def test_a_code_page_is_asked_for_and_not_guessed(users, code_page):
    refusal = users.refused("import", users.file(CLEAN.encode(code_page)))
    assert "Line 2" in refusal
    assert f"{code_page} reads Müller" in refusal
    users.load(CLEAN.encode(code_page), "--encoding", code_page)
    assert_ann_and_zoe(users)


UNREADABLE = {
    "is empty": b"\xef\xbb\xbf\n",
    "Excel workbook": b"PK\x03\x04\x14\x00",
    "no header": "ann,ann@example.com\n",
    "mean the same": "email,E-Mail\na@example.com,b@example.com\n",
    "cannot be an attribute": "username,部署\nann,1\n",
    "after entry 1": '[{"username": "ann"}, {"username": "b',
    "repeats a key": '[{"username": "ann"}, {"username": "a", "username": "b"}]',
    "gzip file that is damaged": gzip.compress(CLEAN.encode())[:-9],
    "old or encrypted": b"\xd0\xcf\x11\xe0",
    "cut short": CLEAN.encode("utf-16")[:-1],
    "too long": "username\n" + "x" * 2_000_000,
    "Line 302": b"username\n" + b"".join(b"user%d\n" % n for n in range(300)) + b"zo\xeb\n",
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_a_file_that_cannot_be_read_to_its_end_adds_nobody(users, cause):
    assert cause in users.refused("import", users.file(UNREADABLE[cause]))


def test_a_missing_file_and_an_unknown_encoding_are_named(users):
    assert "No such file" in users.refused("import", users.path)
    assert "not a known encoding" in users.refused(
        "import", users.file(CLEAN), "--encoding", "ansi"
    )


def test_lines_are_counted_as_an_editor_counts_them(users):
    report = users.load('Title\n\nemail,note\na@example.com,"one\ntwo"\n\nbad,\n')
    assert list(report["faults"]) == [7]
    assert users.show("a@example.com")["attributes"] == {"note": "one\ntwo"}


def test_a_bad_json_line_spoils_no_other(users):
    lines = {
        '{"username": "a"': "not valid JSON",
        '["b"]': "not a JSON object",
        '{"username": "c", "username": "d"}': "repeats a key",
        '{"username": "e", "User Name": "f"}': "means the same",
        '{"username": "g", "roles": ["admin"]}': "roles must be text",
        '{"username": "h", "entity_id": 1.23e+15}': "digits a spreadsheet dropped",
        '{"username": "\\ud800"}': "lone surrogate",
        '{"username": "i", "mintgate_id": "7"}': "must be a UUID",
    }
    report = users.load("\n".join([*lines, '{"username": "ann"}']))
    for cause, fault in zip(lines.values(), report["faults"].values(), strict=True):
        assert cause in fault
    assert [user["username"] for user in users.everyone()] == ["ann"]


def test_a_workbooks_faults_are_reported_by_row(users):
    report = users.load(
        workbook(
            ["username", "enterprise_id", "note", "disabled"],
            ["ann", 1, "two\nlines", True],
            ["bob", 1234567890123456789],
            ["cy", "#N/A"],
        )
    )
    assert list(report["faults"]) == [3, 4]
    assert "digits a spreadsheet dropped" in report["faults"][3]
    ann = users.show("ann")
    assert (ann["disabled"], ann["attributes"]["note"]) == (True, "two\nlines")


def test_a_documents_faults_are_reported_by_their_place_in_it(world, users):
    result = world.cli("users", "import", users.file('[{"username":"a"},7,{"username":"A"}]'))
    assert result.stdout.splitlines()[:4] == [
        "entry 2: The entry is not a JSON object.",
        "entry 3: Entry 1 already has the name A.",
        "3 rows: 1 added, 2 refused.",
        "Keep a password: 0",
    ]


def test_a_json_file_that_does_not_begin_as_json_is_not_taken_for_csv(users):
    users.path = users.path.with_suffix(".json")
    assert "not valid JSON" in users.refused("import", users.file('// all\n[{"username": "a"}]'))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ('[\n{"username": "a"},\n{"username": "b"}\n{"username": "c"}\n]', "Line 4 of"),
        ('{\n"users": [\n{"username": "a", "password": \'hunter2\'}\n]}', "Line 3 of"),
        ('{\n"total": 1,,\n"users": []}', "Line 2 of"),
        ('[\n{"username": "a"},\n]', "Line 3 of"),
        ('[\n{"username": "a"},\n{"username":', "is cut short at line 3"),
    ],
)
def test_a_fault_in_a_json_document_is_given_with_its_line(users, document, cause):
    refusal = users.refused("import", users.file(document))
    assert cause in refusal
    assert "hunter2" not in refusal


@pytest.mark.parametrize(
    "cell", ["x" * 200_000, '"' + "x" * 199_999 + '\n"'], ids=["bare", "quoted"]
)
def test_a_long_cell_is_named_and_can_be_left_out(users, cell):
    file = f"username,photo\nann,{cell}\nbob,\n"
    [(line, cause)] = users.load(file)["faults"].items()
    assert line == 2
    assert "In photo, a value of 200,000 characters is too long" in cause
    assert users.load(file, "--column", "photo=")["faults"] == {}
    assert [user["username"] for user in users.everyone()] == ["ann", "bob"]


def test_national_phone_numbers_need_their_country(users):
    phones = ["07700 900123", "7700900124", "0044 7700 900125", "+1 202 555 0100", "900123"]
    file = "username,phone\n" + "".join(f"u{n},{each}\n" for n, each in enumerate(phones))
    assert "--phone-country" in users.load(file, "--dry-run")["faults"][2]
    assert "such as GB" in users.refused("import", users.path, "--phone-country", "UK")

    report = users.load(file, "--phone-country", "gb")

    assert report["faults"] == {6: "900123 is not a whole phone number in GB."}
    stored = [user["phone"] for user in users.everyone()]
    assert stored == ["+447700900123", "+447700900124", "+447700900125", "+12025550100"]


def test_a_row_of_totals_is_no_user(users):
    report = users.load("username,email,score\ntotal,t@example.com,1\nann,,2\nGrand Total,,3\n")
    assert list(report["faults"]) == [4]
    assert "row of totals" in report["faults"][4]
