"""The report is for the client. Keys, commands and advice are in the preparer's notes."""

import re

import pytest

import longevity as lv
from longevity.findings import ADVICE, Finding, Kind, from_cells
from longevity.inputs.settings.schema import SECTIONS, PackSpec
from longevity.report.points import for_reader
from support import CENSUS, ROOT, results

KEY = rf"\b({'|'.join(PackSpec.model_fields)})\.(?!csv|xlsx|org)[a-z0-9]+|\b[a-z]+_[a-z_]+\b"
COMMAND = r"longevity (init|check|value(?! at risk)|pack|fit|verify)\b|--[a-z]|pack\.yaml|results\.json"
ADVISING = r"\. (Give|Set|Check|Add|Map|Remove|Use|State|Try|Write) "
ADVISING += r"|preparer should|should be (re|simulated|brought|taken)"
ISO_DATE = r"\d{4}-\d\d-\d\d"
DOUBTFUL = {"financial": {"discount_rate": "5%", "inflation": "3%", "salary_growth": "3%"}}
UNREVALUED = {"retirement_age": 65, "tranches": {"pension": {"increase": "inflation"}}}


def text_of(study, sections=SECTIONS):
    """Without the two tables that list the input files by name."""
    pack = lv.Pack(study)
    blocks = [block for section in (pack.cover(), *map(pack.section, sections)) for block in section.blocks]
    return "\n".join(b.plain for b in blocks if not b.plain.startswith(("Input files", "What was read")))


def assert_for_the_client(text):
    assert not [found[0] for found in re.finditer(f".{{0,40}}(`|{KEY}|{COMMAND}|{ADVISING}|{ISO_DATE}).{{0,40}}", text)]


@pytest.mark.parametrize(
    ("place", "words", "expected"),
    [
        ("members.csv", f"it has no id. {ADVICE}Map it under `members.columns`.", "members.csv: it has no id."),
        ("members.csv, row 2", f"{from_cells(7)} is odd. {ADVICE}To keep it, say so.", "members.csv, row 2: … is odd."),
        ("pack.yaml, line 7, financial.discount_rate", f"it is high. {ADVICE}Check it.", "Discount rate: it is high."),
        (
            "mortality.groups.works",
            f"it has no `table`. {ADVICE}Give one.",
            "Mortality, groups, works: it has no table.",
        ),
        ("2025-06-30.csv", f"it ends on 2025-06-30. {ADVICE}Check it.", "2025-06-30.csv: it ends on 30 June 2025."),
        ("`prior`", "it is old. For men, it adds 1%.", "The previous valuation: it is old. For men, it adds 1%."),
        ("Plan", f"'Smith Co. List B' left. {ADVICE}Try again.", "Plan: 'Smith Co. List B' left."),
    ],
)
def test_a_point_keeps_what_was_found_and_loses_the_advice(place, words, expected):
    finding = Finding(Kind.ASSUMED, place, words)
    assert for_reader(finding) == expected
    assert ADVICE not in str(finding) + finding.shareable


def test_the_report_counts_the_points_and_the_notes_have_them_in_full(scheme):
    study, out = scheme.load(benefits=UNREVALUED), scheme.folder / "out"
    [warning] = study.warnings
    text = text_of(study, ["summary", "membership"])
    assert text.count("1 point about how an input was read") == 2
    assert "so deferred pensions stay level until retirement." in text
    assert_for_the_client(text)
    study.save(out)
    assert results(out)["warnings"] == [warning]
    assert f"Still to be reviewed:\n\n- {warning}" in (out / "preparer-notes.txt").read_text("utf-8")

    study = scheme.load(benefits=UNREVALUED, reviewed={"deferred pensions stay level": "The rules say so."})
    assert "until retirement. Reason given: The rules say so." in text_of(study, ["membership"])
    study.save(out)
    assert f"Reviewed:\n\n- {warning} Reason: The rules say so." in (out / "preparer-notes.txt").read_text("utf-8")

    scheme.load().save(out)
    assert not (out / "preparer-notes.txt").exists()


@pytest.mark.slow
def test_the_model_report_gives_its_doubts_without_the_options_of_the_command():
    fit = lv.fit(lv.read_hmd(ROOT / "tests/stored/release-1.1.0/hmd"), "male", ages=(60, 69), years="last 12")
    text = "\n".join(block.plain for block in lv.model_report(fit, 3).blocks)
    assert "The drift window is short" in text
    assert_for_the_client(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pack-doubtful", "pack-rolled", "pack-curves"])
def test_the_packs_of_stored_schemes_have_no_key_command_or_advice(name):
    assert_for_the_client(text_of(lv.load(ROOT / "tests/stored/release-1.1.0" / f"{name}.yaml").change(risk=None)))


@pytest.mark.slow
def test_the_pack_of_a_doubtful_first_year_has_no_key_command_or_advice(scheme):
    census = re.sub(r"(?m)^[^,]*,", "", CENSUS)
    study = scheme.load(
        census,
        **DOUBTFUL,
        benefits=UNREVALUED,
        prior={"valuation_date": "2024-12-31", "published": {"liability": 4e5}},
        accounts={"assets": 9e5},
        risk=scheme.risk(years="2005-2019", paths=200, horizon=2),
        reviewed={"words that no warning has": "Left over."},
    )
    text = text_of(study)
    assert len(study.warnings) >= 4
    assert_for_the_client(text)
    assert study.note.position["net_liability"] < 0
    assert not re.search(r"(chance of|likely|[Ww]hat|[Tt]he|Mean) (a )?deficit", text)
    assert "says nothing of whether the scheme has a surplus" in text
