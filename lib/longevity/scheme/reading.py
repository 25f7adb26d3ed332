"""The first stage of loading a scheme: reading everything that the settings name, and finding every problem at once.

Each step notes its errors in a log and lets the others run. A step is skipped only if it needs one that failed.
"""

from dataclasses import replace

from longevity.core.valuation.assumptions import Assumptions, MortalityAssumptions
from longevity.core.valuation.terms import Terms
from longevity.errors import InputError
from longevity.files import Log
from longevity.inputs.census.cover import check_cover, grouped
from longevity.inputs.census.experience import ExperienceRecords, on_bases
from longevity.inputs.census.groups import group_names
from longevity.inputs.census.members import Census
from longevity.inputs.census.requirements import CensusRequirements
from longevity.inputs.settings.overrides import differences
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.schema.prior import PriorSpec
from longevity.inputs.sources import Sources
from longevity.scheme.accounts import misdated
from longevity.scheme.attachments import read_logo, read_narrative
from longevity.scheme.bases import BasisMaker
from longevity.scheme.benefits import benefits_from, demographic_from
from longevity.scheme.despite_errors import check_files
from longevity.scheme.financial import financial_from
from longevity.scheme.first_year import PublishedYear, read_last_year
from longevity.scheme.hedges import hedges_from
from longevity.scheme.inferred import inferred_census, projected_flows
from longevity.scheme.models import ModelMaker
from longevity.scheme.prior import Prior, prior_from
from longevity.scheme.scheme import Scheme
from longevity.storage.outputs import Provenance


def validated_settings(file: PackFile, sources: Sources) -> PackSpec:
    """The settings, checked. If they have errors, each file is still checked where its own settings allow."""
    try:
        return file.validated(PackSpec)
    except InputError as error:
        log = Log(list(error.findings))
    check_files(file, sources, log)
    raise log.as_error()


def read_inputs(spec: PackSpec, file: PackFile, sources: Sources) -> tuple[Scheme, PublishedYear | None]:
    """The scheme with its census as given, and last year's published figures if `prior` gives those."""
    log = Log()
    models = ModelMaker(spec, file, sources)
    bases = BasisMaker(spec.valuation_date, file, sources, models.projection, models.data)
    demographic = demographic_from(spec)
    benefits = benefits_from(spec, file, sources, log)

    # Each of these stays None if its step fails or is skipped.
    financial = census = mortality = inferred = last_year = None
    with log.collecting():
        financial = financial_from(spec, file, sources)
    with log.collecting():
        census = _census(spec, sources, CensusRequirements.of(spec, benefits, demographic, financial))
    with log.collecting():
        mortality = bases.mortality(spec.mortality)
        proposals = bases.proposals(spec.le01.proposals, [sex for sex, _ in mortality.bases])
    with log.collecting():
        if spec.members[0].cash_flows and financial and mortality and not log.errors:
            assumptions = Assumptions(financial, demographic, mortality)
            census, inferred = inferred_census(spec, file, sources, benefits, assumptions)
        if census:
            hedges = tuple(hedges_from(spec, file, sources, census))
    with log.collecting():
        projections = models.projections()

    prior, prior_failed = _prior_folder(spec, sources, log)
    with log.collecting():
        if isinstance(spec.prior, PriorSpec) and not log.errors:  # or this year's errors would be repeated as last's
            last_year = read_last_year(spec.prior, spec, file, sources)
    with log.collecting():
        narrative = {key: read_narrative(text, sources) for key, text in spec.narrative.items()}
    with log.collecting():
        logo = read_logo(spec.report.logo, sources) if spec.report.logo else None
    with log.collecting():
        if census and mortality:
            check_cover(census, census.members, benefits, demographic, mortality)
    with log.collecting():
        experience = _experience(spec, sources, mortality)
    if not prior_failed:
        log.errors += misdated(spec, file, prior)

    log.stop_on_errors()
    assert financial and census and mortality  # with no errors, every step has run
    scheme = Scheme(
        spec=spec,
        members=census.members,
        ids=census.ids,
        benefits=benefits,
        assumptions=Assumptions(financial, demographic, mortality),
        hedges=hedges,
        projections=projections,
        proposals=proposals,
        prior=prior,
        narrative=narrative,
        logo=logo,
        provenance=provenance_of(file, prior, sources.log),
        given_census=census,
        given_hedges=hedges,
        file=file,
        cache=sources.cache,
        readings=census.readings + (experience.readings if experience else ()),
        inferred=inferred,
        experience=experience,
        improvement_data=tuple(bases.improvement_data),
    )
    return scheme, last_year


def provenance_of(file: PackFile, prior: Prior | None, read: Log) -> Provenance:
    """The record of every input that has been read so far."""
    folder = prior.folder if prior else None
    overrides = tuple(differences(file.on_disk, file.settings)) if file.on_disk else ()
    return Provenance(
        file.path, overrides, folder, dict(read.checksums), dict(read.files), tuple(read.memory), tuple(read.inputs)
    )


def _census(spec: PackSpec, sources: Sources, requirements: CensusRequirements) -> Census | None:
    """The census, with its groups as the settings name them.

    Cash flows are read for their errors and give None, because inferring their members needs the assumptions.
    """
    if spec.members[0].cash_flows:
        projected_flows(spec, sources)
        return None
    census = sources.census(spec, requirements)
    pensions = Terms(census.members, requirements.benefits).yearly
    members = grouped(census.members, pensions, spec.mortality, sources.log, group_names(spec).values())
    return replace(census, members=members)


def _prior_folder(spec: PackSpec, sources: Sources, log: Log) -> tuple[Prior | None, bool]:
    """Last year's output folder if `prior` names one, and whether reading it failed."""
    if not (spec.prior and isinstance(spec.prior, str)):
        return None, False
    with log.collecting():
        return prior_from(spec.prior, spec, sources), False
    return None, True


def _experience(spec: PackSpec, sources: Sources, mortality: MortalityAssumptions | None) -> ExperienceRecords | None:
    """The scheme's own deaths. With no mortality basis to match them to, the file is only read for its errors."""
    if spec.experience is None:
        return None
    records = sources.experience(spec.experience, spec)
    return on_bases(records, spec.mortality, mortality, sources.log) if mortality else None
