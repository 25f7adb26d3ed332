"""What IAS 19.135 to 147 ask for, in our own short words, and where each item stands."""

from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.pack import Pack

COMPUTED, SUPPLIED, MISSING = "Computed", "Supplied by the preparer", "Missing"


def blocks(pack: Pack) -> Iterator[Block]:
    rows = list(_items(pack))
    missing = sum(row[2] == MISSING for row in rows)
    yield Heading("Appendix: disclosure checklist", tag="IAS 19.135 to 147")
    count = (
        f"{missing} of these {len(rows)} items {'is' if missing == 1 else 'are'} missing from this pack. The "
        "preparer should supply each, or decide that it does not apply. "
    ) * bool(missing)
    yield Text(
        f"{count}The wording is a guide, and does not replace the standard. What the preparer supplied has not been "
        "checked for completeness."
    )
    yield Table("Status of each disclosure", ["Paragraph", "Subject", "Status", "Still needed in pack.yaml"], rows)


def _items(pack: Pack) -> Iterator[list[str]]:
    study, note = pack.study, pack.study.note

    def item(
        paragraph: str, subject: str, section: str, present: object = True, needs: str = "", status: str = COMPUTED
    ) -> list[str]:
        if present and pack.shows(section):
            return [paragraph, subject, status, ""]
        return [paragraph, subject, MISSING, f"the {section} section" if present else needs]

    def narrative(paragraph: str, subject: str) -> list[str]:
        key = paragraph[:3]
        return item(
            paragraph, subject, "narrative", study.scheme.narrative.get(key, "").strip(), f"narrative.{key}", SUPPLIED
        )

    absent = {
        "prior": study.scheme.prior is None,
        "accounts.assets": note.given.assets is None,
        "accounts.employer_contributions": note.given.employer_contributions is None,
    }
    for_assets = next((key for key, lacking in absent.items() if lacking), "accounts.opening_assets")
    yield narrative("135", "The plan, its amounts and its effect on future cash flows, in outline")
    yield narrative("136", "Judgement on how much detail to give")
    yield item("137", "The obligation by type of member", "obligation")
    yield narrative("138", "Separate figures for plans whose risks differ")
    yield narrative("139", "Benefits, regulation, governance, risks and amendments")
    yield item("140", "Movement in the obligation", "obligation", note.reconciliation, "prior")
    yield item("140", "Movement in the assets and net liability", "accounts", note.movements, for_assets)
    yield item(
        "140",
        "Movement in the effect of the asset ceiling",
        "accounts",
        note.movements and not note.surplus_untested,
        "accounts.asset_ceiling" if note.movements else for_assets,
    )
    yield item("141", "The separate lines of those movements", "accounts", note.movements, for_assets)
    yield item(
        "142",
        "Assets by class, and whether quoted",
        "accounts",
        note.given.asset_classes,
        "accounts.asset_classes",
        SUPPLIED,
    )
    yield narrative("143", "Assets that are the employer's securities or property")
    yield item("144", "Significant assumptions", "assumptions")
    yield item("145(a), (b)", "Sensitivities, their method and their limits", "sensitivities")
    yield item("145(c)", "Changes of method since last year", "sensitivities", study.scheme.prior, "prior")
    if note.scheme.method_changes:
        yield narrative("145(c)", "The reasons for those changes")
    if study.hedging:
        yield item("146", "Longevity swaps and buy-ins", "hedging")
    yield narrative("146", "Strategies that match assets to liabilities")
    yield narrative("147(a)", "Funding arrangements")
    yield item(
        "147(b)",
        "Next year's contributions",
        "obligation",
        note.given.expected_contributions is not None,
        "accounts.expected_contributions",
        SUPPLIED,
    )
    yield item("147(c)", "Duration and maturity", "obligation")
