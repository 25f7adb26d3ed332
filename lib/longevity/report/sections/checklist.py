"""Where each disclosure that IAS 19 asks for stands. The template lists them."""

from longevity.report.pack import Pack

COMPUTED, SUPPLIED, MISSING = "Computed", "Supplied by the preparer", "Missing"


def item(
    pack: Pack,
    paragraph: str,
    subject: str,
    section: str,
    present: object = True,
    needs: str = "",
    status: str = COMPUTED,
) -> list[str]:
    """A row for what `section` shows if it is `present`, which `needs` a setting."""
    if present and pack.shows(section):
        return [paragraph, subject, status, ""]
    return [paragraph, subject, MISSING, f"the {section} section" if present else needs]


def narrative(pack: Pack, paragraph: str, subject: str) -> list[str]:
    key = paragraph[:3]
    text = pack.study.scheme.narrative.get(key, "")
    return item(pack, paragraph, subject, "narrative", text.strip(), f"narrative.{key}", SUPPLIED)


def needed_for_movements(pack: Pack) -> str:
    """The first setting that the movement in assets lacks."""
    given = pack.study.note.given
    settings = {
        "prior": pack.study.scheme.prior,
        "accounts.assets": given.assets,
        "accounts.employer_contributions": given.employer_contributions,
    }
    return next((key for key, value in settings.items() if value is None), "accounts.opening_assets")
