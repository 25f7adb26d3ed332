"""`Finding`: one warning or error, as an object that code can sort and select without reading its message."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

_OPEN, _CLOSE = "\ufdd0", "\ufdd1"  # code points that Unicode keeps for a program's own use

# Put this in a warning where it turns from what was found to what the preparer should do. The pack stops there.
ADVICE = "\ufdd4"


def from_cells(text: object) -> str:
    """Marks the part of a finding's words that was copied from a file's cells, and so may describe a member.

    >>> finding = Finding(Kind.INVALID, "members.csv, row 4", f"{from_cells('1950-13-01')} is not a date.")
    >>> str(finding), finding.shareable
    ('members.csv, row 4: 1950-13-01 is not a date.', 'members.csv, row 4: … is not a date.')
    """
    return _OPEN + unmarked(str(text)) + _CLOSE


def unmarked(text: str) -> str:
    """The whole of a marked text, for the user's own screen."""
    return text.replace(_OPEN, "").replace(_CLOSE, "").replace(ADVICE, "")


def without_cells(text: str) -> str:
    """A marked text with "…" for each part that came from cells, for a file that will be passed around."""
    first, *others = text.split(_OPEN)
    return unmarked("…".join([first, *(part.partition(_CLOSE)[2] for part in others)]))


class Kind(StrEnum):
    """What a finding is about. Add a narrower kind only if some code must tell it from the rest of its family."""

    UNREADABLE = auto()  # a file that is absent, damaged, or in a form that cannot be opened
    TOO_LARGE = auto()  # beyond one of the limits on input
    LAYOUT = auto()  # the file opens, but the table that is wanted cannot be found in it
    AMBIGUOUS = auto()  # it could be read in two ways
    WHICH_SEX = auto()  # a file has several columns or sheets, and naming the sex might settle it
    MISSING = auto()  # a setting, column or value that is needed
    INVALID = auto()  # a value that cannot be right
    CONFLICT = auto()  # two inputs that disagree
    IMPLAUSIBLE = auto()  # a value that is possible, but outside the usual range
    ASSUMED = auto()  # how an input was understood, or what was assumed in its absence
    UNUSED = auto()  # a setting, column or row that has no effect
    STALE = auto()  # a figure or file that may be left over from last year
    APPROXIMATE = auto()  # a result that rests on an approximation
    MODEL = auto()  # a doubt about a mortality model or its simulation
    PANDEMIC = auto()  # a mortality model that takes the deaths of 2020 or 2021 for ordinary experience


@dataclass(frozen=True)
class Finding:
    """A warning or an error.

    place: the file, rows or key that it is about. It is empty only if the finding is about the whole scheme.
    words: the reason and the remedy. In a warning, `ADVICE` marks where the remedy begins.
    facts: figures that the pack puts into sentences of its own.
    formerly: the exact `words` of a warning before it was reworded. They are never shown, but a user's `reviewed`
        entry that quotes them still matches.

    The message is the place and then the words, unless the words are a `sentence` that names the place itself.

    >>> print(Finding(Kind.MISSING, "members.csv, row 4", "the pension is blank. Fill it in."))
    members.csv, row 4: the pension is blank. Fill it in.
    >>> print(Finding.sentence(Kind.UNREADABLE, "curve.csv", "curve.csv is damaged. Save it again."))
    curve.csv is damaged. Save it again.
    """

    kind: Kind
    place: str
    words: str
    names_place: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)
    formerly: str = field(default="", compare=False)

    @classmethod
    def sentence(cls, kind: Kind, place: str, words: str, formerly: str = "") -> "Finding":
        """A finding whose words are the whole message."""
        return cls(kind, place, words, names_place=True, formerly=formerly)

    @property
    def marked(self) -> str:
        """The message with its marks still in it. Use this to quote one finding within another."""
        return self.words if self.names_place or not self.place else f"{self.place}: {self.words}"

    @property
    def shareable(self) -> str:
        """The message without the parts that came from cells, for a file that will be passed around."""
        return without_cells(self.marked)

    @property
    def without_advice(self) -> str:
        """The shareable message, as far as its `ADVICE`."""
        return without_cells(self.marked.partition(ADVICE)[0]).rstrip()

    def __str__(self) -> str:
        return unmarked(self.marked)
