"""A census as people really save it gives the same members as a clean one, or a message that names the cause."""

import io
from datetime import date

import numpy as np
import pytest
import xlsxwriter

from longevity.inputs.tabular import reading
from support import refusal

HEADER = ["id", "status", "sex", "date_of_birth", "pension"]
ROWS = [
    ["007", "pensioner", "male", "1955-03-17", "12345.67"],
    ["A 2", "dependant", "female", "1944-06-05", "1234.5"],
    ["é3", "deferred", "female", "1975-01-01", "800"],
]
AGES = [70 + 290 / 365, 81 + 210 / 365, 51]


def text(delimiter=",", header=HEADER, before="", after="", end="\n", **columns):
    rows = [
        [columns[name][i] if name in columns else cell for name, cell in zip(HEADER, row, strict=True)]
        for i, row in enumerate(ROWS)
    ]
    return before + "".join(delimiter.join(row) + end for row in [header, *rows]) + after


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place + 2, 1, row)
    return content.getvalue()


TYPED = [[*row[:3], date.fromisoformat(row[3]), float(row[4])] for row in ROWS]
FORMS = {
    "plain": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 with no mark": text().encode("utf-16-be"),
    "windows-1252": text(pension=["£12345.67", "£1234.5", "£800"]).encode("cp1252"),
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "pipes": text("|"),
    "declared separator": text(";", before="sep=;\n"),
    "decimal commas": text(";", pension=["12345,67", "1234,5", "800"]),
    "continental thousands": text(";", pension=["12.345,67 €", "1.234,50 €", "800,00 €"]),
    "spaced thousands": text("\t", pension=["12\u00a0345,67", "1 234,5", "800"]),
    "swiss thousands": text(pension=["CHF 12'345.67", "1’234.50", "800"]),
    "quoted thousands": text(pension=['"$12,345.67"', '"1,234.50"', "800"]),
    "a space before the only quotes": text(pension=["12345.67", "1234.5", ' "800"']),
    "a line break in the last row": text(status=["pensioner", "dependant", '"deferred\n"']),
    "padding": text(" , "),
    "title and empty rows": text(before="Members, at year end\n\nPrepared for the trustees\n", end="\n\n"),
    "empty columns": text(",,", end=",,\n"),
    "common headers": text(header=["Member ID", " STATUS", "Gender", "D.O.B.", "Annual Pension (£)"]),
    "common codes": text(status=["Retired", "WIDOW", "Deferred Pensioner"], sex=["M", "f", "Woman"]),
    "day first": text(date_of_birth=["17/03/1955", "5/6/1944", "01/01/1975"]),
    "month first": text(date_of_birth=["03/17/1955", "6/5/1944", "01/01/1975"]),
    "month names": text(date_of_birth=["17-Mar-55", '"June 5, 1944"', "1st January 1975"]),
    "two-digit years": text(date_of_birth=["17.03.55", "05.06.44", "01.01.75"]),
    "serial numbers": text(date_of_birth=["20165", "16228.0", "27395"]),
    "compact and timed": text(date_of_birth=["19550317", "1944-06-05 00:00:00", "1975-01-01T00:00:00Z"]),
    "totals row": text(after="Total,,,,14380.17\n"),
    "totals row with codes": text(after="TOTAL,pensioner,male,1950-01-01,14380.17\n"),
    "unlabelled totals row": text(after=",,,,14380.17\n"),
    "footnote": text(after="\nSource: the administrator\n"),
    "excel": workbook(
        Members=[["Census"], [], HEADER, *TYPED, ["Total", "", "", "", 14380.17]], Empty=[], Notes=[["Read me"]]
    ),
}


def assert_clean(study):
    members = study.by_member
    assert list(members["id"]) == ["007", "A 2", "é3"]
    assert list(members["status"]) == ["pensioner", "dependant", "deferred"]
    assert list(members["sex"]) == ["male", "female", "female"]
    assert members["age"].to_numpy() == pytest.approx(AGES)
    assert members["pension"].to_numpy() == pytest.approx([12345.67, 1234.5, 800])


@pytest.mark.parametrize("large_file_reader", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_members(scheme, form, large_file_reader, monkeypatch):
    if large_file_reader:
        monkeypatch.setattr(reading, "FAST_BYTES", 0)
    assert_clean(scheme.load(FORMS[form], scheme={"name": "In any currency"}))


def test_shift_jis(scheme):
    census = '番号,区分,性別,生年月日,年金額\n0012,受給者,男,1955年3月17日,"\\1,200,000"\n'.encode("cp932")
    study = scheme.load(census, scheme={"currency": "JPY"})
    assert study.by_member.loc[0, ["id", "sex", "age", "pension"]].tolist() == [
        "0012",
        "male",
        pytest.approx(AGES[0]),
        1_200_000,
    ]
    assert "read as Shift-JIS" in study.warnings[0]


def test_mapped_columns_and_codes_and_monthly_pensions(scheme):
    census = text(
        header=["Nr", "Cat", "G", "Geb", "Per month"],
        status="PWD",
        sex="122",
        pension=[str(float(row[4]) / 12) for row in ROWS],
    )
    members = {
        "file": "members.csv",
        "columns": dict(zip(HEADER, ["Nr", "Cat", "G", "Geb", "Per month"], strict=True)),
        "codes": {"status": {"P": "pensioner", "W": "dependant", "D": "deferred"}, "sex": {1: "male", 2: "female"}},
    }
    assert "`pension_period`" in refusal(scheme.load, census, members=members)
    assert_clean(scheme.load(census, members=members | {"pension_period": "monthly"}))


def test_one_sheet_or_file_for_each_status(scheme):
    scheme.file("book.xlsx", workbook(**{row[1]: [[HEADER[0], *HEADER[2:]], [row[0], *row[2:]]] for row in TYPED[:2]}))
    members = [{"file": "book.xlsx", "sheet": status, "status": status} for status in ("pensioner", "dependant")]
    assert_clean(scheme.load(",".join(HEADER) + "\n" + ",".join(ROWS[2]), members=[*members, "members.csv"]))
    assert "Set `sheet` to 'pensioner' or 'dependant'" in refusal(scheme.load, members="book.xlsx")


def test_a_sheet_that_is_left_out_is_warned_of(scheme):
    scheme.file("book.xlsx", workbook(First=[HEADER, TYPED[0]], Second=[HEADER, TYPED[1]]))
    assert "not read: book.xlsx [Second]" in scheme.load(members={"file": "book.xlsx", "sheet": "first"}).warnings[0]


def test_what_a_header_says_in_brackets_is_respected(scheme):
    census = (
        "id,status,sex,DOB (dd/mm/yyyy),Pension (£ p.a.),DOB (spouse),Spouse fraction (%)\n"
        "1,pensioner,M,17/03/1955,1,1966-01-01,50\n"
    )
    lives = scheme.load(census).scheme.members
    assert (lives.age[0], lives.spouse_age[0], lives.spouse_fraction[0]) == pytest.approx((AGES[0], 60, 0.5))


def test_ages_in_words(scheme):
    census = "id,status,sex,age,pension\n" + "".join(
        f'{age[:2]},pensioner,M,"{age}",1\n' for age in ("55 yrs, 10 mos", "61y 3m", "70,125")
    )
    assert scheme.load(census).by_member["age"].tolist() == pytest.approx([55 + 10 / 12, 61.25, 70.125])


def test_a_two_digit_year_is_never_in_the_future_or_a_child_pensioner(scheme):
    census = "id,status,sex,dob,pension\n1,pensioner,M,1 Jan 30,1\n2,pensioner,F,1 Jan 24,1\n3,deferred,M,1 Jan 01,1\n"
    assert scheme.load(census).by_member["age"].tolist() == [96, 102, 25]
    assert "child or over 100" in refusal(scheme.load, census.replace("2,pensioner", "2,widow"))


def test_what_is_ambiguous_is_refused_until_it_is_declared(scheme):
    dates = text(date_of_birth=["01/03/1955", "05/06/1944", "01/01/1975"])
    assert "`date_order`" in refusal(scheme.load, dates)
    assert scheme.load(dates, members={"file": "members.csv", "date_order": "month first"}).by_member["age"][
        0
    ] == pytest.approx(70 + 363 / 365)
    amounts = text(";", pension=["12.345", "1.234", "800"])
    assert "`decimal`" in refusal(scheme.load, amounts)
    for mark, first in (("comma", 12345), ("point", 12.345)):
        assert scheme.load(amounts, members={"file": "members.csv", "decimal": mark}).by_member["pension"][0] == first


def test_an_excel_number_with_three_decimals_is_not_thousands(scheme):
    assert scheme.load(workbook(A=[HEADER, [12, *TYPED[0][1:4], 1.234]])).by_member.loc[
        0, ["id", "pension"]
    ].tolist() == ["12", 1.234]


@pytest.mark.parametrize(
    ("census", "expected"),
    [
        (text(pension=["12,345.67", "1", "1"]), "row 2: the row has more cells than the header"),
        (text(date_of_birth=["17/03/1955", "06/25/1944", "01/01/1975"]), "Use one order"),
        (text(date_of_birth=["1955", "1944", "1975"]), "is not a date"),
        (text(date_of_birth=["1955-02-30", "1944-06-05", "2030-01-01"]), "after the valuation date"),
        (text(pension=['"12345.67', "1", "1"]), "quotation mark"),
        (text(pension=["12k", "inf", "(5)"]), "rows 2 and 3: pension is not a number"),
        (text(after=",,,,999\n"), "row 5: the id is missing"),
        (text(header=[*HEADER[:4], "Pension (£000)"]), "another unit or date"),
        (text(header=[*HEADER[:4], "Pension (at leaving)"]), "another unit or date"),
        ("id,status,sex,age,pension,Guarantee (months)\n1,pensioner,M,70,1,24", "may be guarantee"),
        ("id,status,sex,age,pension,Date of death\n1,pensioner,M,70,1,2025-03-01", "row 2: there is a date of death"),
        ("id,status,sex,age,pension,Frequency\n1,pensioner,M,70,1,Monthly", "`pension_period`"),
        (text(header=[*HEADER[:4], "Pension (EUR)"]), "scheme's currency, GBP"),
        (text(pension=["£1", "€2", "3"]), "amounts in EUR and GBP"),
        (text(header=[*HEADER[:4], "amount"]), "no column for pension"),
        (text(header=["id", "gender", "sex", "dob", "pension"]), "could both be sex"),
        (",".join(HEADER), "no members"),
        ("", "is empty"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_a_census_that_cannot_be_read_safely_names_the_cause(scheme, census, expected):
    assert expected in refusal(scheme.load, census)


def test_every_problem_is_reported_at_once_with_its_rows(scheme):
    census = "id,status,sex,age,pension\n1,pensioner,M,70,5\n\n1,pensioner,M,170,5\n3,gone,M,70,-5\n4,pensioner,X,70,\n"
    message = refusal(scheme.load, census, financial={"discount_rate": 5.4})
    for expected in (
        "financial.discount_rate: 5.4 would mean 540%",
        "rows 2 and 4: duplicate id",
        "row 4: age is impossible",
        "row 5: unknown status ('gone')",
        "row 5: pension is negative",
        "row 6: unknown sex",
        "row 6: the pension is missing",
    ):
        assert expected in message


def test_doubtful_data_is_valued_with_a_warning(scheme):
    study = scheme.load(
        "id,status,sex,age,pension,spouse_fracton\n1,pensioner,M,70,5,\n2,deferred,M,70,5,\n3,pensioner,M,70,5000,\n"
        "Total,,,,6000,\n"
    )
    for expected in (
        "row 3: a deferred member is past retirement age",
        "row 4: an outlying pension",
        "If it is spouse_fraction",
        "the total is not the sum",
    ):
        assert expected in "\n".join(study.warnings)
    np.testing.assert_allclose(study.by_member["liability"] / study.by_member["liability"][0], [1, 1, 1000])
