"""A rule: something measured, the range that is usual for it, and what to say when it falls outside."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from longevity.findings import ADVICE, Finding, Kind

T = TypeVar("T")


class Reading(NamedTuple):
    """One value that a rule has measured.

    where: the key or file that it came from. detail: anything else that the warning says; never a member's figure.
    """

    where: str
    value: float
    detail: object = ""


@dataclass(frozen=True)
class Rule(Generic[T]):
    """A check that warns of each reading from `measure` that is below `low` or above `high`.

    If neither limit is given, the measure is a yes or no, or a count of faults, and any reading above nil is reported.
    `reason` says what was found, and may use {value} and {detail}. `remedy` says what to do about it. An unusual value
    may still be right, so a broken rule is never an error.
    """

    measure: Callable[[T], Iterable[Reading]]
    reason: str
    remedy: str
    low: float = -math.inf
    high: float = math.inf
    kind: Kind = Kind.IMPLAUSIBLE
    sentence: bool = False  # whether the reason continues a sentence that starts with the place
    formerly: str = ""  # the reason before it was reworded, which `reviewed` entries may quote

    def is_broken_by(self, reading: Reading) -> bool:
        if (self.low, self.high) == (-math.inf, math.inf):
            return reading.value > 0
        return reading.value < self.low - 1e-12 or reading.value > self.high + 1e-12


def findings(rules: Iterable[Rule[T]], subject: T) -> Iterator[Finding]:
    """A warning for each reading that is outside its rule's range."""
    for rule in rules:
        for where, value, detail in filter(rule.is_broken_by, rule.measure(subject)):
            words = f"{rule.reason.format(value=value, detail=detail)}. {ADVICE}{rule.remedy}."
            former = f"{(rule.formerly or rule.reason).format(value=value, detail=detail)}. {rule.remedy}."
            if rule.sentence:
                yield Finding.sentence(rule.kind, where, f"{where} {words}", f"{where} {former}")
            else:
                yield Finding(rule.kind, where, words, formerly=former)


def spikes(values: np.ndarray) -> np.ndarray:
    """How far each value but the first and last stands above both its neighbours, or below both.

    >>> spikes(np.array([1, 2, 9, 4, 5])).tolist()
    [0, 5, 1]
    """
    rise = np.diff(values)
    return np.where(rise[:-1] * rise[1:] < 0, np.minimum(abs(rise[:-1]), abs(rise[1:])), 0)
