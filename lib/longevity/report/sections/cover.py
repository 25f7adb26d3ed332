import base64

from longevity.report.blocks import Cover
from longevity.report.formats import counted
from longevity.report.overrides import overrides_in_words
from longevity.report.pack import Pack


def cover(
    pack: Pack, title: str, subtitle: str, date: str, facts: dict[str, str], notice: str, footer: list[str]
) -> Cover:
    """Facts and parts of the footer that are empty are left out."""
    look, logo = pack.study.scheme.spec.report, pack.study.scheme.logo
    theme = {
        "colour": look.colour,
        "paper": look.paper,
        "draft": look.draft,
        "firm": look.firm or "",
        "logo": logo and {"type": logo[0], "data": base64.b64encode(logo[1]).decode()},
        "dated": pack.study.scheme.spec.valuation_date.isoformat(),
        "footer": " · ".join(filter(None, footer)),
    }
    facts = facts | {"Overridden": _overrides(pack)}  # here, so that a copied template shows them too
    return Cover(title, subtitle, date, [(name, fact) for name, fact in facts.items() if fact], notice, theme)


def _overrides(pack: Pack) -> str:
    """Every override or, if the standard section on method lists them all, the first few that are short."""
    rows = shown = overrides_in_words(pack.study.scheme)
    if pack.shows("method") and not pack.templates:
        shown = [row for row in rows if len("".join(row)) < 120][:3]
    sentences = [f"{name}: {now} ({was} in the settings file)." for name, was, now in shown]
    if len(shown) < len(rows):
        sentences.append(f"The section on method lists {counted(len(rows), 'changed setting')}.")
    return " ".join(sentences)
