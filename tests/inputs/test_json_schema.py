"""The JSON Schema accepts every pack.yaml that loads, flags what an editor should, and describes every key."""

import json
import os
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from longevity.inputs.settings.earlier import last_years_file
from longevity.inputs.settings.json_schema import pack_schema, schema_text
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.samples.examples import write_starter
from support import ROOT, command, refusal

SMALLEST = """
valuation_date: 2025-12-31
members: members.csv
financial: {discount_rate: 5.4%}
mortality: {male: {table: S1PMA}}
"""
FIRST_YEAR = "prior: {valuation_date: 2024-12-31, published: {liability: 1000000}, "


@pytest.fixture(scope="module")
def schema():
    return pack_schema()


def as_an_editor_reads(text):
    """The smallest file, with the sections in `text`. Numbers have their types, but dates and keys are text."""

    def as_json(value):
        if isinstance(value, dict):
            return {str(key): as_json(part) for key, part in value.items()}
        return [as_json(part) for part in value] if isinstance(value, list) else value

    return json.loads(json.dumps(as_json(yaml.safe_load(SMALLEST) | yaml.safe_load(text)), default=str))


def faults(schema, settings):
    return [error.json_path for error in Draft7Validator(schema).iter_errors(settings)]


def load(folder, settings):
    (folder / "pack.yaml").write_text(yaml.safe_dump(settings), "utf-8")
    file = PackFile.read(folder / "pack.yaml")
    spec = file.validated(PackSpec)
    if isinstance(settings.get("prior"), dict):
        last_years_file(file, spec).validated(PackSpec)


def sections(schema):
    return {name: part for name, part in ({"pack": schema} | schema["definitions"]).items() if "properties" in part}


@pytest.mark.slow
def test_it_is_a_draft_7_schema_whose_references_all_lead_somewhere(schema):
    Draft7Validator.check_schema(schema)
    assert set(re.findall(r'"#/definitions/(\w+)"', json.dumps(schema))) == set(schema["definitions"])


def test_every_section_and_key_is_described(schema):
    for name, section in sections(schema).items():
        for key, part in ({"": section} | section["properties"]).items():
            own_words = part["description"].partition(" The default is `")[0]
            assert re.fullmatch(r"[A-Z].{15,}\.", own_words), f"Write a docstring under {name}.{key}"


def test_defaults_are_shown_as_they_are_written(schema):
    risk = schema["definitions"]["Risk"]["properties"]
    defaults = {key: part["default"] for key, part in risk.items() if "default" in part}
    assert (defaults["ages"], defaults["level"], defaults["paths"]) == ("60-99", "95%", 10000)
    assert risk["level"]["description"].endswith("The default is `95%`.")
    stated, left_out = (as_an_editor_reads("{}") | {"risk": {"data": "hmd"} | given} for given in (defaults, {}))
    assert PackSpec.model_validate(stated).risk.model_dump() == PackSpec.model_validate(left_out).risk.model_dump()
    assert "default" not in schema["definitions"]["GroupTerms"]["properties"]["guarantee"]  # it is inherited


def test_choices_are_listed_for_an_editor_to_offer(schema):
    assert schema["definitions"]["Report"]["properties"]["paper"]["anyOf"][0]["enum"] == ["a4", "letter"]


@pytest.mark.slow
def test_the_examples_the_stored_files_and_the_docs_are_accepted(schema):
    files = [*(ROOT / "templates" / "examples").glob("*.yaml"), *(ROOT / "tests" / "stored").rglob("*.yaml")]
    texts = [file.read_text("utf-8") for file in files if file.name != "group.yaml"]
    for page in {ROOT / "README.md", *(ROOT / "docs").glob("*.md")} - {ROOT / "docs" / "group.md"}:
        texts += re.findall(r"^```yaml\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    assert len(texts) > 50
    for text in texts:
        assert not faults(schema, as_an_editor_reads(text)), text


@pytest.mark.parametrize(
    "text",
    [
        "scheme: 2025",
        "scheme: {name: true, simulated: 'Yes'}",
        "risk:",
        "risk: {data: hmd, model: Lee-Carter, ages: [55, 89], years: last 50, exclude_years: 2020, paths: '500'}",
        "risk: {data: {file: hmd}, ages: 55-89, exclude_years: [1918, 2020-2021], compare_trends: true, seed: }",
        "members: [a.csv, {file: b.csv, status: PENSIONERS, sex: Ｍ, rows: [5, 105], where: {left: [null, 0]}}]",
        "members: {file: a.csv, columns: {pension: {unit: pence per week}, id: 7}, codes: {Married: {1: yes}}}",
        "financial: {discount_rate: curve.csv, indices: {cpi: 2%}, salary_scale: {by_service: {1: 6%}}}",
        "benefits: {payments: Half_Yearly, tranches: {pension: }, commutation: {fraction: Max, factor: {55: 22}}}",
        "benefits: {withdrawal: {30: {male: 8%, female: 9%}}, retirement_age: {female: 60}}",
        "benefits: {tranches: {a: {male: {accrual: 1/60}, female: {increase: {index: cpi, cap: 5%}}}}}",
        "benefits: {tranches: {a: {past_revaluation: {2024: 2%}}, b: {past_revaluation: a.csv, from_age: 65}}}",
        "benefits: {lump_sums: {a: {multiples: 3}, b: {multiples: {0: 0, 40: 20}}, c: {multiples: {Death: {0: 1}}}}}",
        "benefits: {commutation: {fraction: 20%, factor: 16}, groups: {works: {commutation: {factor: {male: 12}}}}}",
        "mortality: {male: {table: {18: 'soa:3531', 62: {file: a.csv}}, improvement: {initial: {rate: 1%}}}}",
        "accounts: {assets: '£1,200,000', rule_changes: Amendment, employer_contributions: {30 June 2025: 5}}",
        "narrative: The scheme is closed.",
        "report: {formats: Word, paper: US Letter}",
        FIRST_YEAR + "benefits: {tranches: {new: none, old: {}}, commutation: None}, mortality: {actives: none}}",
        FIRST_YEAR + "financial: {inflation: 2%}, mortality: {male: {multiplier: 98%}}}",
    ],
)
def test_each_way_of_writing_a_value_is_accepted(schema, text, tmp_path):
    load(tmp_path, as_an_editor_reads(text))
    assert not faults(schema, as_an_editor_reads(text))


@pytest.mark.parametrize(
    "text",
    [
        # A misspelt key.
        "benfits: {}",
        "members: [{file: a.csv, columns: {pension: {colum: Pay}}}]",
        "members: {file: a.csv, codes: {gender: {1: male}}}",
        "benefits: {tranches: {a: {increase: {index: inflation, cpa: 5%}}}}",
        "benefits: {groups: {works: {spouse: {female: {fracton: 50%}}}}}",
        "benefits: {withdrawal: {mael: 5%, femael: 6%}}",
        "benefits: {lump_sums: {a: {multiples: {deaht: 3}}}}",
        "mortality: {male: {table: {flie: a.csv}}}",
        "mortality: {male: {table: {18: {flie: a.csv}}}}",
        "mortality: {male: {table: S1PMA, improvement: {initial: {rat: 1%}}}}",
        "narrative: {150: Text}",
        FIRST_YEAR + "financial: {discont_rate: 5%}}",
        # A wrong choice, or a wrong kind of value.
        "risk: {data: hmd, model: cdb}",
        "risk: {data: hmd, proxy: maybe}",
        "risk: {data: hmd, compare_trends: cycle}",
        "members: {file: a.csv, columns: {pension: {unit: daily}}}",
        "benefits: {exits: {male: mid-year, female: never}}",
        "benefits: {commutation: {fraction: most, factor: 16}}",
        "benefits: {retirement_age: 650}",
        "benefits: {groups: {works: {payments: monthly}}}",
        "accounts: {rule_changes: mistake}",
        "report: {formats: [pdf, pptx]}",
        # A missing key.
        "valuation_date:",
        "financial: {inflation: 3%}",
        "benefits: {commutation: {fraction: 20%}}",
        "benefits: {guarantee: {male: 5}}",
        "experience: {file: lives.csv}",
        "hedges: [{name: Swap, group: insured}]",
        "prior: {valuation_date: 2024-12-31, published: {assets: 1000000}}",
    ],
)
def test_mistakes_are_flagged(schema, text, tmp_path):
    assert refusal(load, tmp_path, as_an_editor_reads(text))
    assert faults(schema, as_an_editor_reads(text))


@pytest.mark.slow
def test_the_command_prints_the_same_whatever_the_code_page(schema):
    run = command("schema", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert run.stdout.isascii()
    assert json.loads(run.stdout) == schema


@pytest.mark.slow
@pytest.mark.parametrize("example", [None, "uk", "us", "japan"])
def test_init_links_pack_yaml_to_a_copy(tmp_path, example):
    write_starter(tmp_path, example=example)
    first_line = (tmp_path / "pack.yaml").read_text("utf-8").splitlines()[0]
    assert first_line == "# yaml-language-server: $schema=pack.schema.json"
    assert (tmp_path / "pack.schema.json").read_text("utf-8") == schema_text()


@pytest.mark.slow
def test_init_does_not_replace_a_schema(tmp_path):
    (tmp_path / "pack.schema.json").write_text("{}")
    assert "already holds pack.schema.json" in refusal(write_starter, tmp_path)
    assert (tmp_path / "pack.schema.json").read_text() == "{}"
