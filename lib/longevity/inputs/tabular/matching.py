"""The one rule by which a name in the settings finds a label in a file, such as a group, a column or a sheet."""

import re
import unicodedata
from collections.abc import Iterable

from longevity.inputs.tabular.sheets import plain


def spelling(text: str) -> str:
    """A label without its case and spare spaces. Its punctuation stays, since >10k and <10k are different labels."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words_apart(header: str) -> str:
    """A header with spaces between words that were run together, or joined by underscores.

    >>> words_apart("PensionPerMonth"), words_apart("term_years")
    ('Pension Per Month', 'term years')
    """
    return re.sub("_|(?<=[a-z])(?=[A-Z])", " ", header)


def unspaced(text: str) -> str:
    """A name without its case, or the spaces, underscores, hyphens and stops that only part its words.

    Two names in the settings are the same name if this is the same.

    >>> unspaced("Works-A"), unspaced("works_a"), unspaced("A-"), unspaced("LPI 2.5%")
    ('worksa', 'worksa', 'a-', 'lpi2.5%')
    """
    return re.sub(r"[ _]|(?<=[^\W\d])[-.](?=\w)|(?<=\d)[-.](?=[^\W\d])", "", spelling(text))


def _opposed(name: str, label: str) -> bool:
    """Whether each has a sign and the signs differ, as in >10k and <10k, or A+ and A-."""
    first, second = (re.findall(r"[<>≤≥=+]|[-−]$", spelling(text)) for text in (name, label))
    return bool(first and second) and first != second


def matching(name: str, labels: Iterable[str]) -> list[str]:
    """The distinct labels that a name could mean. If there are several, the caller must refuse and list them.

    An exact match wins, and then one that differs only in case and spacing. Failing those, punctuation is ignored,
    except that a name with one sign never means a label with another.

    >>> matching(">10k", [">10k", "<10k"]), matching("lpi5", ["LPI 5%", "LPI 2.5%"]), matching("10k", [">10k", "<10k"])
    (['>10k'], ['LPI 5%'], ['>10k', '<10k'])
    """
    labels = [label for label in dict.fromkeys(labels) if not _opposed(name, label)]
    for form in (str, spelling, plain):
        if found := [label for label in labels if form(name) and form(label) == form(name)]:
            return found
    return []
