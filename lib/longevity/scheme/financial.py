"""From validated settings to the financial assumptions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from longevity.accounting.combining import GROWTHS
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import FinancialAssumptions, Index, PayGrowth
from longevity.core.valuation.benefits import INFLATION, Growth, Points, along
from longevity.core.valuation.curves import Curve
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Finding, Kind
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import FinancialSpec, GroupTermsSpec, GrowthSpec, PackSpec, ScaleByServiceSpec
from longevity.inputs.settings.schema.events import EventFinancialSpec
from longevity.inputs.settings.schema.financial import LARGEST_RISE
from longevity.inputs.settings.yamlfile import Key
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.sheets import plain
from longevity.scheme.variants import groups_as_written, variants_among, with_variants, written_key

WORKING_AGES = np.arange(15, 101)
YEARS_OF_SERVICE = np.arange(81)


def growth_from(spec: GrowthSpec | None, financial: FinancialSpec) -> Growth:
    if spec is None:
        return Growth()
    if spec.index is None:
        return Growth(spec.rate or 0.0)
    return Growth(spec.margin, True, spec.floor, spec.cap, financial.index_named(spec.index))


def benefit_growth_rules(spec: PackSpec) -> Iterator[tuple[str, str, Key, GrowthSpec]]:
    """Every rule of growth under `benefits`, with the sex and group that have it and its key within their terms."""
    for sex, group in product(SEXES, ("", *spec.benefits.groups)):
        terms = spec.benefits.for_members(sex, group)
        if isinstance(terms, GroupTermsSpec) and terms.salary_growth:
            yield sex, group, ("salary_growth",), terms.salary_growth
        for (name, tranche), kind in product(terms.tranches.items(), GROWTHS):
            if rule := getattr(tranche, kind):
                yield sex, group, ("tranches", name, kind), rule


def _growth_rules(spec: PackSpec) -> dict[Key, GrowthSpec]:
    """Every rule of growth that is given, for any sex or group, by its key as written."""
    found = dict[Key, GrowthSpec]()
    for financial in spec.financial.for_each_sex:
        if financial.salary_growth:
            found["financial", *financial.origins.as_written(("salary_growth",))] = financial.salary_growth
    return found | {written_key(spec, sex, group, key): rule for sex, group, key, rule in benefit_growth_rules(spec)}


def pay_setting(spec: PackSpec, name: str, sex: str, group: str) -> Any:
    """`salary_growth` or `salary_scale` for one sex in one group: the group's own, or else that under `financial`."""
    return getattr(spec.benefits.for_members(sex, group), name, None) or getattr(spec.financial.for_sex(sex), name)


def _pay_growth(spec: PackSpec, sex: str, group: str) -> PayGrowth:
    growth = growth_from(pay_setting(spec, "salary_growth", sex, group), spec.financial)
    scale = pay_setting(spec, "salary_scale", sex, group)
    if isinstance(scale, ScaleByServiceSpec):
        return PayGrowth(growth, _levels(scale.by_service, YEARS_OF_SERVICE), scale_by_service=True)
    return PayGrowth(growth, _levels(scale or {}, WORKING_AGES))


def with_events_salary_growth(
    financial: FinancialAssumptions, event: EventFinancialSpec, spec: PackSpec
) -> FinancialAssumptions:
    """An event's `salary_growth` takes the place of that under `financial`. A group that has its own keeps it."""
    as_written = groups_as_written(spec)

    def pay(sex: str, group: str) -> PayGrowth:
        assumed, stated = financial.for_members(sex, group), event.for_sex(sex).salary_growth
        groups_own = getattr(spec.benefits.for_members(sex, as_written.get(group, "")), "salary_growth", None)
        growth = growth_from(stated, spec.financial) if stated and not groups_own else assumed.salary
        if growth.linked and growth.index not in (INFLATION, *(index.name for index in financial.indices)):
            raise InputError.at(Kind.INVALID, "`accounts.events`", f"there is no index '{growth.index}'. Correct it.")
        return PayGrowth(growth, assumed.salary_scale, assumed.scale_by_service)

    groups = [*as_written, *(variant.group for variant in financial.variants if variant.group)]
    usual, variants = variants_among({group: group for group in groups}, pay)
    return replace(financial, salary=usual.salary, variants=variants)


def financial_from(spec: PackSpec, file: PackFile, sources: Sources) -> FinancialAssumptions:
    """The financial assumptions, with their curves read. The errors of all of them are raised together."""
    given, log = spec.financial, Log(list(_index_problems(spec, file)))
    curves = read_curves(spec, sources, log)
    log.stop_on_errors()
    indices = []
    for name, index in given.indices.items():
        if index.index is None:
            indices.append(Index(name, curves[f"indices.{name}"], lag=index.lag))
        else:
            indices.append(Index(name, None, given.index_named(index.index), index.margin, index.lag))
    pay, variants = with_variants(spec, lambda sex, group: _pay_growth(spec, sex, group))
    return FinancialAssumptions(
        curves["discount_rate"],
        curves.get("inflation", Curve.flat(0)),
        pay.salary,
        given.inflation_volatility,
        tuple(indices),
        pay.salary_scale,
        pay.scale_by_service,
        variants,
    )


def read_curves(spec: PackSpec, sources: Sources, log: Log) -> dict[str, Curve]:
    """Each rate or curve, by its key under `financial`. One that cannot be read is left out, with its errors logged."""
    given, curves = spec.financial, {}
    wanted = {"discount_rate": given.discount_rate, "inflation": given.inflation}
    wanted |= {f"indices.{name}": index for name, index in given.indices.items() if index.index is None}
    for key, curve in wanted.items():
        with log.collecting():
            if curve:
                use = "nominal" if key == "discount_rate" else "inflation"
                curves[key] = sources.curve(curve, spec.valuation_date, use)
    return curves


def _index_problems(spec: PackSpec, file: PackFile) -> Iterator[Finding]:
    """An error for each link to an index that is not defined, and for each index that follows itself."""
    given = spec.financial
    bases = {name: given.index_named(index.index) for name, index in given.indices.items() if index.index is not None}
    links = {key: given.index_named(rule.index) for key, rule in _growth_rules(spec).items() if rule.index is not None}
    links |= {("financial", "indices", name): base for name, base in bases.items()}
    known = [INFLATION, *given.indices]
    for key, name in links.items():
        if name not in known:
            yield Finding(
                Kind.INVALID,
                file.where(*key),
                f"'{name}' is not known. Give a rate, such as 2.5%, or an index: "
                f"{listing(known, last='or')}. Further indices are defined under `financial.indices`.",
            )
    if given.inflation is None and INFLATION in links.values():
        where = file.where("financial", "inflation")
        yield Finding(Kind.MISSING, where, "this key is missing, and something is linked to inflation. Add it.")
    for name in given.indices:
        where, chain = file.where("financial", "indices", name), [name]
        if plain(name) in (INFLATION, "none", "level", "nil", ""):
            yield Finding(
                Kind.INVALID, where, f"'{name}' is a reserved word. Give the index another name, such as cpi."
            )
            continue
        while chain[-1] in bases and chain[-1] not in chain[:-1]:
            chain.append(bases[chain[-1]])
        if chain[1:] and chain[-1] == name:
            yield Finding(
                Kind.INVALID,
                where,
                f"this index follows itself ({' follows '.join(chain)}). Give one of these a rate or a curve.",
            )


def _levels(scale: dict[float, float], years: np.ndarray) -> Points:
    """A salary scale as levels of pay, at each of some `years` of age or service.

    A scale that is given as yearly rises is interpolated in straight lines and compounded. One of levels is kept.

    >>> levels = dict(_levels({30: 0.1, 32: 0}, WORKING_AGES))
    >>> round(levels[40] / levels[30], 6)
    1.155
    """
    points = tuple(sorted(scale.items()))
    if not points or max(scale.values()) > LARGEST_RISE:
        return points
    levels = np.cumprod(np.append(1, 1 + along(points, years[:-1])))
    return tuple(zip(years.tolist(), levels.tolist(), strict=True))
