"""The pack's cover page."""

from longevity.report.blocks import Cover
from longevity.report.covers import cover_page
from longevity.report.formats import counted
from longevity.report.overrides import overrides_in_words
from longevity.report.pack import Pack


def cover(
    pack: Pack, title: str, subtitle: str, date: str, facts: dict[str, str], notice: str, footer: list[str]
) -> Cover:
    """The cover, with any overrides among its facts."""
    scheme = pack.study.scheme
    facts = facts | {"Overridden": _overrides(pack)}  # here, so that a copied template shows them too
    look, day = scheme.spec.report, scheme.spec.valuation_date
    return cover_page(look, scheme.logo, day, title, subtitle, date, facts, notice, footer)


def _overrides(pack: Pack) -> str:
    """The overridden settings, in words. If the section on method lists them all, only a few short ones are given."""
    rows = shown = overrides_in_words(pack.study.scheme)
    if pack.shows("method") and not pack.templates:
        shown = [row for row in rows if len("".join(row)) < 120][:3]
    sentences = [f"{name}: {now} ({was} in the settings file)." for name, was, now in shown]
    if len(shown) < len(rows):
        sentences.append(f"The section on method lists {counted(len(rows), 'changed setting')}.")
    return " ".join(sentences)
