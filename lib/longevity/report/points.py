"""The warnings as the report's reader sees them: what was found, without the keys and advice meant for the preparer."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from longevity.errors import listing
from longevity.findings import Finding, Kind
from longevity.inputs.settings.schema import PackSpec
from longevity.report.formats import day

# Each kind of point, in the singular and the plural.
KINDS = {
    Kind.AMBIGUOUS: ("input that could be read in two ways", "inputs that could be read in two ways"),
    Kind.MISSING: ("gap in the inputs", "gaps in the inputs"),
    Kind.CONFLICT: ("disagreement between inputs", "disagreements between inputs"),
    Kind.IMPLAUSIBLE: ("unusual value", "unusual values"),
    Kind.ASSUMED: ("point about how an input was read", "points about how the inputs were read"),
    Kind.UNUSED: ("input that has no effect", "inputs that have no effect"),
    Kind.STALE: ("input that may be out of date", "inputs that may be out of date"),
    Kind.APPROXIMATE: ("approximation", "approximations"),
    Kind.MODEL: ("doubt about the mortality model", "doubts about the mortality model"),
}
KINDS[Kind.PANDEMIC] = KINDS[Kind.MODEL]
OTHER_KIND = ("other point on the inputs", "other points on the inputs")

# Keys whose own words would mean little to a reader.
SETTINGS = {
    "prior": "the previous valuation",
    "prior.published": "the figures published before",
    "accounts.ceiling_available_as": "how a surplus can be recovered",
    "reviewed": "the preparer's list of reviewed points",
}

_DATE = re.compile(r"(?<![^\s(])\d{4}-\d\d-\d\d(?=[.,;:)]*(?:\s|$))")  # on its own, and not within a file's name
_QUOTED_KEY = re.compile(r"`([^`]*)`")
_BARE_KEY = re.compile(rf"(?:\S+\.ya?ml, (?:line \d+, )?|^)((?:{'|'.join(PackSpec.model_fields)})(?:\.[\w ]+)*)(?=: )")


def setting_in_words(key: str) -> str:
    """A key of pack.yaml, without the section that it is in.

    >>> setting_in_words("accounts.benefits_paid"), setting_in_words("benefits.tranches.gmp")
    ('benefits paid', 'tranches, gmp')
    """
    if key.startswith("narrative."):
        return "the preparer's narrative"
    section, *parts = key.split(".")
    if section in ("prior", "mortality", "experience", "risk") or section not in PackSpec.model_fields or not parts:
        parts.insert(0, section)
    return SETTINGS.get(key) or ", ".join(SETTINGS.get(part, part) for part in parts).replace("_", " ")


def dates_in_words(text: str) -> str:
    """A message with its dates written as the pack writes them.

    >>> dates_in_words("census-2025-06-30.csv is dated 2025-06-30.")
    'census-2025-06-30.csv is dated 30 June 2025.'
    """
    return _DATE.sub(_date_in_words, text)


def _date_in_words(found: re.Match[str]) -> str:
    with suppress(ValueError):
        return day(date.fromisoformat(found[0]))
    return found[0]


def for_reader(finding: Finding) -> str:
    """What a warning found, up to where its advice begins, with any key or date put into words.

    >>> from longevity.findings import ADVICE
    >>> for_reader(Finding(Kind.ASSUMED, "`financial.discount_rate`", f"it is high. It was used. {ADVICE}Set `unit`."))
    'Discount rate: it is high. It was used.'
    """
    found = dates_in_words(finding.without_advice)
    words = _QUOTED_KEY.sub(lambda key: setting_in_words(key[1]), found)
    if not re.fullmatch(r"[^,]*\.(csv|txt|tsv|xml|ods|xls\w?)", finding.place, re.IGNORECASE):
        words = _BARE_KEY.sub(lambda key: setting_in_words(key[1]), words, count=1)
    starts_with_name = not found.startswith("`") and words.split()[0] == found.split()[0]
    return words if starts_with_name else words[0].upper() + words[1:]


def by_kind(findings: Iterable[Finding]) -> str:
    """How many points there are of each kind, as in "2 unusual values and 1 approximation"."""
    counts = Counter(KINDS.get(finding.kind, OTHER_KIND) for finding in findings)
    return listing((f"{count} {names[count > 1]}" for names, count in counts.most_common()), len(KINDS) + 1)
