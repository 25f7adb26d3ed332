"""Every warning about a scheme: the rules on its result, and the user's own review of them all."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longevity.checks import amounts, input_rules
from longevity.checks.accounts import accounts_doubts
from longevity.checks.consistency import inconsistencies, lost_guarantees
from longevity.checks.model import model_doubts
from longevity.checks.mortality import is_whole
from longevity.checks.rule import Reading, Rule, findings
from longevity.checks.scenarios import scenarios_without_effect
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import DEFERRED, STATUSES
from longevity.core.valuation.terms import Terms
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.tabular.sheets import plain
from longevity.scheme.scheme import Scheme


class ValuedScheme(NamedTuple):
    scheme: Scheme
    valuation: Valuation


def _by_status(valued: ValuedScheme) -> Iterator[tuple[str, float, float, np.ndarray]]:
    """Each status's name, yearly pension, mean age and present values by year.

    A status whose mean age is 85 or more is left out, since the very old have no usual range.
    """
    members, values = valued.scheme.members, valued.valuation.present_values
    if not all(map(is_whole, valued.scheme.mortality.bases.values())):
        return
    paid = Terms(members, valued.scheme.benefits).yearly * members.count
    pensions, ages = (np.bincount(members.status, weight, len(STATUSES)) for weight in (paid, paid * members.age))
    for status, pension, age in zip(STATUSES, pensions, ages, strict=True):
        if pension > 0 and age / pension < 85 and values[status].any():
            yield status, pension, age / pension, values[status].to_numpy()


def _value_of_pensions(valued: ValuedScheme) -> Iterator[Reading]:
    """The liability for pensioners, and for dependants, as a multiple of their yearly pensions."""
    for status, pension, age, values in _by_status(valued):
        if STATUSES.index(status) < DEFERRED and age > 45:
            multiple = values.sum() / pension
            yield Reading(f"The {status}s' liability", multiple, "high" if multiple > 15 else "low")


def _mean_age_when_paid(valued: ValuedScheme) -> Iterator[Reading]:
    """Each status's mean age plus the duration of its liability."""
    for status, _, age, values in _by_status(valued):
        duration = values @ (np.arange(len(values)) + 0.5) / values.sum()
        yield Reading(f"The {status}s' liability", age + duration)


def _value_beyond_curves(valued: ValuedScheme) -> Iterator[Reading]:
    """The share of the liability that is paid after the last term of each curve that came from a file."""
    by_year = valued.valuation.present_values.filter(STATUSES).sum(axis=1).to_numpy()
    given, financial = valued.scheme.spec.financial, valued.scheme.financial
    for key, curve in (("discount_rate", financial.discount), ("inflation", financial.inflation)):
        spec = getattr(given, key)
        if spec and spec.file and by_year.sum() > 0:
            beyond = by_year[np.arange(len(by_year)) + 0.5 > curve.terms[-1]]
            yield Reading(f"`financial.{key}`", beyond.sum() / by_year.sum(), curve.terms[-1])


CHECK_BASIS = "Check the discount rate, the increases and the mortality basis"
RULES: list[Rule[ValuedScheme]] = [
    Rule(
        _value_of_pensions,
        "it is implausibly {detail} compared with their yearly pensions",
        CHECK_BASIS,
        2,
        65,
        formerly="it is implausibly {detail} for each 1 a year of pension",
    ),
    Rule(_mean_age_when_paid, "its duration is implausibly long for their ages", CHECK_BASIS, high=96),
    Rule(
        _value_beyond_curves,
        "the curve ends at {detail:.3g} years, and {value:.0%} of the liability is paid later, on extrapolated rates",
        "Check that this is the whole curve, and not only its short end",
        high=0.5,
        kind=Kind.APPROXIMATE,
    ),
]


def scheme_findings(scheme: Scheme) -> list[Finding]:
    """Every warning that needs no valuation. A rolled-forward census is checked as it was given."""
    given = scheme.as_given
    return [
        *scheme.findings,
        *findings(input_rules.RULES, given),
        *model_doubts(scheme),
        *inconsistencies(given),
        *accounts_doubts(scheme),
        *lost_guarantees(scheme),
    ]


def _quotes(words: str, finding: Finding) -> bool:
    """Whether the words of a `reviewed` entry are part of this warning, as it is worded now or as it once was.

    They may have been copied from the screen, which has the whole message, or from the output folder.
    """
    former = replace(finding, words=finding.formerly or finding.words)
    messages = (str(finding), finding.shareable, str(former), former.shareable)
    return any(plain(words) in plain(message) for message in messages)


class SortedWarnings:
    """Warnings, sorted by whether the setting `reviewed` quotes their words.

    findings: the warnings still to be looked at. warnings: their messages, without anything copied from cells.
    accepted: the others, each with the user's reason. reviewed: the same, as a `warning` message and a `reason`.
    """

    def __init__(self, found: Iterable[Finding], reviewed: Mapping[str, str]) -> None:
        by_message = {str(finding): finding for finding in found}
        reasons, unmatched = dict[str, str](), []
        for words, reason in reviewed.items():
            matching = [message for message, finding in by_message.items() if _quotes(words, finding)]
            reasons |= dict.fromkeys(matching, reason)
            if not matching:
                advice = f"an entry is unused. {ADVICE}Remove it or copy it again: no warning has the words '{words}'."
                unmatched.append(Finding(Kind.UNUSED, "`reviewed`", advice))
        self.findings = [finding for message, finding in by_message.items() if message not in reasons] + unmatched
        self.warnings = [finding.shareable for finding in self.findings]
        self.accepted = [(by_message[message], reason) for message, reason in reasons.items()]
        self.reviewed = [{"warning": finding.shareable, "reason": reason} for finding, reason in self.accepted]


class Review(SortedWarnings):
    """Every warning about a valued scheme."""

    def __init__(self, scheme: Scheme, valuation: Valuation, doubts: Iterable[Finding] = ()) -> None:
        found = [*scheme_findings(scheme), *findings(RULES, ValuedScheme(scheme, valuation))]
        found += [*findings(amounts.RULES, amounts.Scale(scheme, valuation.total)), *doubts]
        found += scenarios_without_effect(scheme, valuation)
        super().__init__(found, scheme.spec.reviewed)
