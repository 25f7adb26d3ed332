import base64

from longevity.report.blocks import Cover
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
    return Cover(title, subtitle, date, [(name, fact) for name, fact in facts.items() if fact], notice, theme)
