import pytest

import longevity as lv
from longevity.report import wording
from longevity.resources import resource
from support import CENSUS, refusal

HOSTILE = [
    "*a* __b__ `c` ~~d~~ \\",
    "<script>alert(1)</script> &amp; &#42;",
    "{{ 7 * 7 }} {% if %} {# x #}",
    "![x](y.png) [x](y) [IAS 19.1]",
    "a\n\n# Heading\n\n- item\n\n---\n| a |\n|---|",
    "1. two  spaces ",
    "Z000000000000000000000000B0Z",
]


def reworded(scheme, text, name="summary", **settings):
    scheme.file(f"own/sections/{name}.md.j2", text)
    return lv.Pack(scheme.load(**settings), templates=scheme.folder / "own").section(name).blocks


def filled(scheme, text, **names):
    scheme.file("own/sections/trial.md.j2", text)
    return wording.worded("trial", names, scheme.folder / "own")


def test_a_firm_keeps_only_the_templates_that_it_changed(scheme):
    study = scheme.load()
    scheme.file("own/sections/summary.md.j2", "# In brief\n\nAt {{ settings.valuation_date | day }}.")
    ours, standard = lv.Pack(study, templates=scheme.folder / "own"), lv.Pack(study)
    assert repr(ours.section("summary")) == "# In brief\n\nAt 31 December 2025."
    assert repr(ours.section("obligation")) == repr(standard.section("obligation"))


def test_a_folder_with_no_wording_gives_the_standard_pack(scheme):
    study, folder = scheme.load(), scheme.file("own/pack.css", "").parent
    assert repr(lv.Pack(study, folder).section("summary")) == repr(lv.Pack(study).section("summary"))
    assert "is not a folder" in refusal(lv.Pack, study, folder / "missing")


def test_a_shared_part_can_be_reworded_alone(scheme, monkeypatch):
    scheme.file("own/sections/parts/simulated.md.j2", "Only a trial.")
    monkeypatch.setenv("LONGEVITY_TEMPLATES", str(scheme.folder / "own"))
    pack = lv.Pack(scheme.load())
    assert pack.cover().blocks[0].content["notice"] == "Only a trial."
    assert "Only a trial." in repr(pack.section("summary"))


def test_captions_and_notes_are_the_templates_to_word(scheme):
    text = "Before.\n{{ maturity() }} When due\nNot\n  discounted.\n\n{{ cash_flows() }} Outgo\n\n{{ cash_flows() }}"
    _, table, chart, untouched = (block.content for block in reworded(scheme, text, "obligation"))
    assert (table["kind"], table["caption"], table["note"]) == ("table", "When due", "Not discounted.")
    assert (chart["kind"], chart["caption"], chart["note"]) == ("chart", "Outgo", "")
    assert untouched["caption"] == "Expected benefit payments"


def test_only_a_blank_line_ends_a_paragraph(scheme):
    text = "One\n{% if false %}no{% endif %}\n{{ '' }}\n{% if true %}\n      two\n{% endif %}\nthree.\n\nFour."
    assert [block.plain for block in filled(scheme, text)] == ["One two three.", "Four."]


def test_a_template_saved_on_windows_reads_the_same(scheme):
    text = resource("templates", "sections", "summary.md.j2").read_text("utf-8")
    blocks = reworded(scheme, text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert [block.content for block in blocks] == [b.content for b in lv.Pack(scheme.load()).section("summary").blocks]


@pytest.mark.parametrize("name", HOSTILE)
def test_a_value_stays_text_wherever_it_is_put(scheme, name):
    text = (
        "{% macro said() %}{{ name }}{% endmacro %}\n# {{ name }}\n\n{{ name }}\n\n> {{ name }}\n\n- {{ name }}\n\n"
        "{{ said() }}\n\n{{ table(['a'], [['b']]) }} {{ name }}\n{{ name }}"
    )
    heading, paragraph, callout, bullets, macro, table = (block.content for block in filled(scheme, text, name=name))
    assert (heading["text"], heading["tag"]) == (name, "")
    assert paragraph["spans"] == callout["spans"] == macro["spans"] == [{"text": name}]
    assert [entry["spans"] for entry in bullets["entries"]] == [[{"text": name}]]
    assert table["caption"] == table["note"] == name


def test_users_names_reach_the_pack_as_they_were_typed(scheme):
    name = "*a* <b> {{ 7 }} [x]"
    study = scheme.load(
        CENSUS.replace("\n", ",x\n").replace("pension,x", f"pension,{name}"),
        scheme={"name": name, "currency": "GBP"},
        hedges=[{"name": name, "type": "swap", "status": "pensioner"}],
        narrative={"general": "We pay {{ 7 * 7 }}."},
    )
    pack = lv.Pack(study)
    assert pack.cover().blocks[0].content["title"] == name
    assert name in repr(pack.section("hedging"))
    assert pack.section("narrative").blocks[-1].plain.strip() == "We pay {{ 7 * 7 }}."
    [warning] = (warning for warning in study.warnings if "{{" in warning)
    assert f"- {warning}" in repr(pack.section("membership"))


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("{{ study.liabilty }}", "liabilty"),
        ("{{ study.liability | mony }}", "mony"),
        ("{% if %}", "Expected an expression"),
        ("{{ 'a' | money }}", "str"),
        ("{{ hedging }}", "no value"),
        ("{{ headlines }}", "needs ()"),
        ("{% set kept %}{{ headlines() }}{% endset %}{{ kept }}", "cannot hold a table"),
        ("{% include 'absent.md.j2' %}", "absent"),
    ],
)
def test_a_mistake_in_a_template_names_its_file_and_line(scheme, mistake, words):
    message = refusal(reworded, scheme, f"# Summary\n\n{mistake}\n")
    assert "summary.md.j2, line 3: " in message
    assert words in message


@pytest.mark.parametrize("name", ["summary.md.j2", "sections/sumary.md.j2"])
def test_a_template_that_would_never_be_used_is_refused(scheme, name):
    scheme.file(f"own/{name}", "Ours.")
    assert "sections/summary.md.j2" in refusal(lv.Pack, scheme.load(), scheme.folder / "own")


def test_a_template_in_another_encoding_is_refused(scheme):
    assert "summary.md.j2 is not UTF-8" in refusal(reworded, scheme, "£".encode("cp1252"))
