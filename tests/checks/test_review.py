"""A `reviewed` entry keeps matching a warning after the warning has been reworded."""

import pytest

from longevity.checks.review import SortedWarnings
from longevity.checks.rule import Reading, Rule, findings
from longevity.findings import Finding, Kind, from_cells


@pytest.mark.parametrize("quoted", ["a.csv: 7 is odd. Check it.", "a.csv: … is odd.", "7 is unusual"])
def test_both_the_present_and_the_former_words_match(quoted):
    seven = from_cells(7)
    reworded = Finding(Kind.IMPLAUSIBLE, "a.csv", f"{seven} is unusual.", formerly=f"{seven} is odd. Check it.")
    other = Finding(Kind.IMPLAUSIBLE, "a.csv", "8 is high.")
    review = SortedWarnings([reworded, other], {quoted: "It is right."})
    assert review.reviewed == [{"warning": "a.csv: … is unusual.", "reason": "It is right."}]
    assert review.warnings == ["a.csv: 8 is high."]


@pytest.mark.parametrize(("sentence", "quoted"), [(False, "`age`: 7 is odd. Check it."), (True, "`age` 7 is odd.")])
def test_a_rule_keeps_its_former_reason(sentence, quoted):
    rule = Rule(
        lambda age: [Reading("`age`", age)],
        "{value} is unusual",
        "Check it",
        high=5,
        sentence=sentence,
        formerly="{value} is odd",
    )
    review = SortedWarnings(findings([rule], 7), {quoted: "It is right."})
    assert review.warnings == []
    assert "7 is unusual. Check it." in review.reviewed[0]["warning"]
