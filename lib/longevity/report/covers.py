"""The first page of a pack."""

import base64
from datetime import date as Date

from longevity.inputs.settings.schema.pack import ReportStyleSpec
from longevity.report.blocks import Cover


def cover_page(
    look: ReportStyleSpec,
    logo: tuple[str, bytes] | None,
    valuation_date: Date,
    title: str,
    subtitle: str,
    date: str,
    facts: dict[str, str],
    notice: str,
    footer: list[str],
) -> Cover:
    """The cover, which also sets the look of every page. Facts and parts of the footer that are empty are left out."""
    theme = {
        "colour": look.colour,
        "paper": look.paper,
        "draft": look.draft,
        "firm": look.firm or "",
        "logo": logo and {"type": logo[0], "data": base64.b64encode(logo[1]).decode()},
        "dated": valuation_date.isoformat(),
        "footer": " · ".join(filter(None, footer)),
    }
    return Cover(title, subtitle, date, [(name, fact) for name, fact in facts.items() if fact], notice, theme)
