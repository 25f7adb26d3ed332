"""Checks that span several inputs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.inputs.assembly.prior import Prior
from longevity.inputs.census.cover import check_cover
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.sources import Sources
from longevity.storage.folders import read_manifest, recover
from longevity.valuation.members import ACTIVE

if TYPE_CHECKING:
    from longevity.study.study import Study

_YEARS_FIGURES = {"benefits_paid", "service_cost", "past_service_cost", "opening_assets", "employer_contributions"}


def validated(file: PackFile, sources: Sources) -> PackSpec:
    """If the settings have errors, the census is still checked where its own settings allow."""
    try:
        return file.validated()
    except InputError as error:
        log = Log(list(error.problems))
    kept = {key: file.settings[key] for key in ("valuation_date", "members", "benefits") if key in file.settings}
    try:
        enough = PackFile(file.path, kept | {"financial": {"discount_rate": 0}, "mortality": {}}).validated()
    except InputError:
        raise InputError(*log.errors) from None
    with log.collecting():
        sources.census(enough)
    raise InputError(*log.errors)


def prior_of(spec: PackSpec, sources: Sources) -> Prior | None:
    if spec.prior is None:
        return None
    folder, label = sources.locate(spec.prior)
    recover(folder.resolve())
    prior = sources.prior(spec)
    for name, digest in read_manifest(folder).get("files", {}).items():
        if sources.log.checksums.get(f"{label}/{name}", digest) != digest:
            sources.log.warnings.append(
                f"{label}/{name} has been edited since it was written. It is used as it now stands."
            )
    return prior


def doubts(study: "Study") -> Iterator[str]:
    """Warnings that need no valuation."""
    if (study.lives.status == ACTIVE).any() and not any(tranche.accrual for tranche in study.benefits.tranches):
        yield "There are active members but no tranche has an `accrual`, so the service cost is nil."
    if 0 < (study.spec.accounts.assets or 0) < (study.membership.pension @ study.lives.count) / 10:
        yield "`accounts.assets` is less than a tenth of a year's pensions. Check that it is in whole currency units."
    if study.prior:
        yield from _against_last_year(study, study.prior)
    elif unused := _YEARS_FIGURES & study.spec.accounts.model_fields_set:
        yield f"With no `prior` there is no reconciliation, so these figures are not used: {listing(sorted(unused))}."


def _against_last_year(study: "Study", prior: Prior) -> Iterator[str]:
    given, opening, assets = study.spec.accounts, prior.opening, prior.figure("accounts", "position", "assets")
    for change in study.note.method_changes:
        yield f"Change of method since last year: the {change['what']}, from {change['from']} to {change['to']}."
    if opening.rules_for(study.benefits) != study.benefits:
        line = "financial assumptions" if given.rule_changes == "assumption" else "past service cost"
        yield (
            f"The benefit rules differ from last year's. The effect belongs to {line}; `accounts.rule_changes` "
            "decides which."
        )
    closed = {t.name for t in opening.benefits.tranches if t.accrual} - {
        t.name for t in study.benefits.tranches if t.accrual
    }
    if closed and given.past_service_cost is None:
        yield (
            f"Accrual has ended in {listing(sorted(closed))}. Any curtailment is within experience unless it is given "
            "as `accounts.past_service_cost`."
        )
    if (
        given.benefits_paid is not None
        and not opening.expected_benefits / 2 <= given.benefits_paid <= 3 * opening.expected_benefits
    ):
        yield (
            "`accounts.benefits_paid` is far from last year's expected figure. Check it, and that it is in whole "
            "currency units."
        )
    if assets is not None and given.opening_assets is not None and abs(assets - given.opening_assets) > 0.5:
        yield "`accounts.opening_assets` differs from the assets published last year; it is used in their place."
    if assets and assets == given.assets:
        yield "`accounts.assets` is the same as last year's. Check that the accounts have been brought up to date."
    labels = [study.sources.locate(part.file)[1] for part in study.spec.members]
    if all(study.sources.log.checksums.get(label) in (prior.figure("inputs") or {}).values() for label in labels):
        yield "The census is the same as last year's, so it has none of the year's deaths, retirements or increases."
    if prior.figure("scheme", "name") != study.spec.scheme.name:
        yield (
            f"Last year's results are for '{prior.figure('scheme', 'name')}'. Check that `prior` names the right "
            "folder."
        )
    try:
        check_cover(study.census, study.lives, study.benefits, opening.behaviour, opening.mortality_at(study.mortality))
    except InputError:
        yield "Last year's tables do not cover every life. The reconciliation uses their nearest age's rates."
