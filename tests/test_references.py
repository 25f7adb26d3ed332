"""The generated reference pages are current, and show the public names and no others."""

import pytest

import api_reference
import longevity as lv
import references
from settings_reference import SettingsTables


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in references.pages().items() if path.read_text("utf-8") != text]
    assert not stale, "Run `python run.py references`."


def test_an_entry_shows_only_the_members_listed():
    entry = api_reference.entry("Population", "sizes years")
    assert "**`sizes`**. The numbers alive" in entry and "**`years`**. The first and last" in entry
    assert "from_hmd" not in entry and "reported_years" not in entry


def test_a_small_section_is_documented_only_by_a_row_that_names_its_keys():
    tables = SettingsTables()
    assert "Corridor.threshold" in tables.undocumented()
    tables.keys("Risk")
    assert "Corridor.threshold" not in tables.undocumented()
    tables.sections["Risk"]["properties"]["corridor"]["description"] = "The corridor test, with its `probability`."
    assert [key for key in tables.undocumented() if key.startswith("Corridor.")] == ["Corridor.threshold"]


def test_a_public_name_needs_a_docstring(monkeypatch):
    monkeypatch.setattr(lv.load, "__doc__", None)
    with pytest.raises(LookupError, match="needs a docstring"):
        api_reference.entry("load")
