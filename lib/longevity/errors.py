"""The error that means "the input is at fault", the one for other failures, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Sequence

from longevity.findings import Finding, Kind, unmarked


class InputError(ValueError):
    """The error that is raised for bad input.

    problems: a message for each fault, which names the file, row or key, and the remedy.
    findings: the same faults, as objects.
    """

    def __init__(self, *problems: Finding | str) -> None:
        self.findings = tuple(
            each if isinstance(each, Finding) else Finding(Kind.INVALID, "", each) for each in problems
        )
        self.problems = tuple(map(str, self.findings))
        super().__init__(*self.problems)

    @classmethod
    def at(cls, kind: Kind, place: str, words: str) -> "InputError":
        """One problem, whose message is the place and then the words."""
        return cls(Finding(kind, place, words))

    @classmethod
    def sentence(cls, kind: Kind, place: str, words: str) -> "InputError":
        """One problem, whose words name the place themselves."""
        return cls(Finding.sentence(kind, place, words))

    @classmethod
    def that(cls, kind: Kind, subject: str, rest: str) -> "InputError":
        """One problem, whose message is a sentence that starts with the file or table at fault.

        >>> print(InputError.that(Kind.MISSING, "members.csv", "is empty."))
        members.csv is empty.
        """
        return cls.sentence(kind, subject, f"{subject} {rest}")

    def placed(self, place: str) -> Finding:
        """The whole error as one finding about `place`, such as the key that names the file at fault."""
        return Finding(self.findings[0].kind, place, "\n".join(each.marked for each in self.findings))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """A run that failed though its input may be sound. `marked` is the message with the marks of `from_cells`."""

    def __init__(self, marked: str) -> None:
        super().__init__(unmarked(marked))
        self.marked = marked


def listing(items: Iterable[object], most: int = 12, last: str = "and") -> str:
    """Join items as prose, cutting a long list short.

    >>> listing([3, 5, 8]), listing(range(10), most=2)
    ('3, 5 and 8', '0, 1 and 8 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def suggestion(word: str, known: Sequence[str]) -> str:
    """A sentence that offers the nearest known word or, failing that, all of them."""
    by_case = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), list(by_case), n=1)
    return f"Did you mean '{by_case[near[0]]}'?" if near else f"Choose from {listing(known, 30, 'or')}."
