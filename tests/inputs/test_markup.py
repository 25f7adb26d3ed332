"""Tables saved as HTML or as XML Spreadsheet 2003, under any name."""

import pytest

from longevity import InputError
from longevity.files import File, Log
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.reading import read_sheet

SS = "urn:schemas-microsoft-com:office:spreadsheet"
TABLE = "<table><tr><th>id<th>pension<tr><td>1<td>&pound;9,000</table>"


def read(content, **options):
    return read_sheet(File("m.xls", content.encode() if isinstance(content, str) else content), Log(), **options)


def workbook(prolog="", **sheets):
    styles = '<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>'
    body = "".join(f'<Worksheet ss:Name="{name}"><Table>{rows}</Table></Worksheet>' for name, rows in sheets.items())
    return f'<?xml version="1.0"?>{prolog}<Workbook xmlns="{SS}" xmlns:ss="{SS}">{styles}{body}</Workbook>'


def cell(value, kind="String", attributes=""):
    return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_xml_workbook_keeps_its_addresses_dates_and_percentages(encoding):
    header = cell("Né", attributes='ss:Index="2" ss:MergeAcross="1"') + cell("rate")
    figures = cell("1950-06-15T00:00:00.000", "DateTime", 'ss:Index="2"') + cell("1.234", "Number")
    figures += cell("5.3999999999999999E-2", "Number", 'ss:StyleID="p"')
    sheet = read(workbook(A=f'<Row ss:Index="3">{header}</Row><Row/><Row>{figures}</Row>').encode(encoding))
    assert sheet.head == [("", "Né", "", "rate"), ("", "1950-06-15", "1.2340", "5.4%")]
    assert sheet.numbers.tolist() == [3, 5]


def test_an_xml_workbooks_sheets_and_errors_are_treated_like_any_others():
    content = workbook(A=f"<Row>{cell('a')}{cell('b')}</Row>", B=f"<Row>{cell('c')}{cell('#N/A', 'Error')}</Row>")
    with pytest.raises(InputError, match="Set `sheet` to 'A' or 'B'"):
        read(content)
    with pytest.raises(InputError, match="column B has an Excel error"):
        check_cells(read(content, sheet="B"), [1])


@pytest.mark.parametrize("page", ["{}", "<!DOCTYPE html><html><title>x</title><style>td {{}}</style><body>{}</html>"])
def test_an_html_table_is_read(page):
    assert read(page.format(TABLE)).head == [("id", "pension"), ("1", "£9,000")]


def test_html_headings_and_merged_cells_keep_their_places():
    sheet = read(
        "<h1>Amounts in <b>thousands</b></h1><table><tr><td rowspan=2>Member<br>no</td><td colspan=2>Pension</td></tr>"
        "<tr><td>old</td><td>new</td></tr><tr><td>1</td><td>&nbsp;</td><td><p>5</p></td></tr></table>"
    )
    assert sheet.head == [
        ("Amounts in thousands", "", ""),
        ("Member no", "Pension", ""),
        ("", "old", "new"),
        ("1", "", "5"),
    ]


@pytest.mark.parametrize("write", [str, str.upper])
def test_a_census_in_html_is_valued(scheme, write):
    rows = "<tr><td>id<td>status<td>sex<td>age<td>pension<tr><td>1<td>pensioner<td>M<td>65<td>10,000.50"
    scheme.file("m.xls", write(f"<table>{rows}</table>"))
    assert scheme.load(members="m.xls").scheme.members.pension.sum() == 10_000.5


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (f"<html>{TABLE}<input type=password></html>", "log-in page"),
        ("<html><table><tr><td>Home<td>Help<tr><td>Sign in<td>Register</table></html>", "log-in page"),
        (TABLE.removesuffix("</table>"), "rows may be missing"),
        ("<table><tr><td colspan=999999999 rowspan=2>1</table>", "too wide"),
        (workbook('<!DOCTYPE a [<!ENTITY b "c">]>', A=f"<Row>{cell('&b;')}</Row>"), "declares XML entities"),
        (workbook(A=f"<Row>{cell('a')}</Row>")[:-20], "damaged or incomplete"),
        (workbook(A="<Row>" + cell("a", attributes='ss:Index="9000000"') + "</Row>"), "too large"),
        ('<?xml version="1.0"?><members/>', "not a workbook"),
        ("MIME-Version: 1.0\nX-Document-Type: Workbook", "web archive"),
    ],
)
def test_what_is_not_a_whole_table_is_named_for_what_it_is(content, said):
    with pytest.raises(InputError, match=said):
        read(content)
