"""Where each disclosure that IAS 19 asks for stands. The template lists them."""

from longevity.report.formats import Cell
from longevity.report.pack import Pack
from longevity.report.sections.accounts import MOVEMENTS, policies_were_listed, says_what_is_quoted
from longevity.report.sections.assumptions import financial, life_expectancy
from longevity.report.sections.sensitivities import stresses_have_comparatives

__all__ = ["says_what_is_quoted"]  # the template uses it

COMPUTED, SUPPLIED, MISSING = "Computed", "Supplied by the preparer", "Missing"
ONE_PLAN, IF_ANY = "Not needed for a single plan", "Needed only if there are any"


def item(
    pack: Pack,
    paragraph: str,
    subject: str,
    section: str,
    present: object = True,
    needs: str = "",
    status: str = COMPUTED,
) -> list[str]:
    """One row of the checklist: the paragraph, its subject, its status and what is needed.

    The disclosure is missing if it is not `present`, when it `needs` that setting, or if its `section` is left out.
    """
    if present and pack.shows(section):
        return [paragraph, subject, status, ""]
    return [paragraph, subject, MISSING, f"the {section} section" if present else needs]


def narrative(pack: Pack, paragraph: str, subject: str) -> list[str]:
    """The row for a disclosure that only the preparer's narrative can give."""
    key = paragraph[:3]
    text = pack.study.scheme.narrative.get(key, "")
    return item(pack, paragraph, subject, "narrative", text.strip(), f"narrative.{key}", SUPPLIED)


def if_it_applies(pack: Pack, paragraph: str, subject: str, otherwise: str) -> list[str]:
    """A row for narrative that many plans do not need. Without it the status is `otherwise`, and nothing is missing."""
    if pack.study.scheme.narrative.get(paragraph[:3], "").strip():
        return narrative(pack, paragraph, subject)
    return [paragraph, subject, otherwise, ""]


def needed_for_movements(pack: Pack) -> str:
    """The first setting that the movement in assets lacks."""
    note = pack.study.note
    settings = {
        "prior": pack.study.scheme.prior,
        "accounts.assets": note.position,
        "accounts.employer_contributions": note.given.employer_contributions,
    }
    return next((key for key, value in settings.items() if value is None), "accounts.opening_assets")


def without_comparatives(pack: Pack) -> list[str]:
    """The kinds of amount that the pack gives for this year and not for last."""
    note, before = pack.study.note, pack.before

    def known(*keys: str) -> bool:
        return before(*keys) is not None

    def whole(amounts: dict[str, float], *keys: str) -> bool:
        return None not in pack.earlier(amounts, *keys).values()

    found = {
        "by_status": bool(before("liability", "by_status")),
        "assumptions": all(Cell("n/a") not in row for row in financial(pack).rows),
        "sensitivities": stresses_have_comparatives(pack),
        "duration": known("duration", "total"),
        "maturity": bool(before("maturity")),
    }
    if pack.has.pensions and len(note.life_expectancy):
        found["life_expectancy"] = all(row[-1] != Cell("n/a") for row in life_expectancy(pack).rows)
    if note.reconciliation:
        found["reconciliation"] = whole(note.reconciliation, "reconciliation")
    if note.position:
        found["position"] = known("accounts", "position", "net_liability")
    for name, amounts in (note.movements or {}).items():
        if name in MOVEMENTS and (name != "ceiling" or any(amounts.values())):
            found[name] = whole(amounts, "accounts", name)
    if note.accounts.asset_classes:
        found["asset_classes"] = bool(before("accounts", "asset_classes"))
    if note.given.quoted_assets is not None:
        found["quoted_assets"] = known("accounts", "quoted_assets")
    if note.accounts.policies and not policies_were_listed(pack):
        earlier = {policy["name"] for policy in before("accounts", "policies") or []}
        found["policies"] = all(policy["name"] in earlier for policy in note.accounts.policies)
    if note.given.expected_contributions is not None:
        found["expected_contributions"] = known("expected_contributions")
    return [name for name, present in found.items() if not present]
