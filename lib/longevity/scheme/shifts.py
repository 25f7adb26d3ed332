"""Adding to a yearly rate. A shift is turned into an ordinary change of settings, and is recorded like any other.

A flat rate gets a new `rate`. A curve, or growth that follows an index, gets a new `margin`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from longevity.accounting.combining import GROWTHS
from longevity.core.mortality.population import SEXES
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.changes import NAMED, key_parts
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import CurveSpec, GrowthSpec, PackSpec
from longevity.inputs.settings.yamlfile import Key
from longevity.percentages import parsed, proportion
from longevity.scheme.bases import basis_specs
from longevity.scheme.financial import benefit_growth_rules
from longevity.scheme.variants import written_key

RATE_NAMES = ("discount_rate", "inflation", "salary_growth", *GROWTHS, "improvement", "long_term")


class YearlyRate(NamedTuple):
    """A rate that can be shifted.

    name: the full key that a user would call it by.
    key, value: the setting that a shift adds to, and its value now. That is None if there is nothing to add to.
    sex: whose rate it is, or "" if it cannot differ by sex.
    """

    name: Key
    key: Key
    value: float | dict[float, float] | None
    sex: str = ""


def shift_as_changes(spec: PackSpec, key: str, written: Any) -> dict[str, Any]:
    """The changes that add an amount, such as "0.5%" or "-25bp", to every rate whose key ends with `key`."""
    amount = parsed(f"`{key}`", _amount, written)
    name, sex = _without_sex(key_parts(key, spec))
    rates = [*_curves(spec), *_growth_rates(spec), *_improvements(spec)]
    chosen = [rate for rate in rates if _without_sex(rate.name)[0][-len(name) :] == name and sex in ("", rate.sex)]
    if not chosen:
        known = dict.fromkeys(".".join(rate.name[-2:]) if "indices" in rate.name else rate.name[-1] for rate in rates)
        words = f"The settings give no such yearly rate to add to. Choose {listing(known, 30, last='or')}"
        raise InputError.at(Kind.INVALID, f"`{key}`", f"{words}, or set it with `change`.")
    changes: dict[str, Any] = {}
    for rate in chosen:
        if rate.value is None:
            words = "this scale has no flat or long-term rate to add to. Give it `long_term`, or `includes`."
            raise InputError.at(Kind.INVALID, f"`{'.'.join(rate.name)}`", words)
        place = rate.key
        if sex and not _without_sex(place)[1]:  # one rate was given for both sexes, and only one sex's is to move
            place = (*place[:-1], sex, place[-1])
        changes[".".join(place)] = _plus(rate.value, amount)
    return changes


def _amount(written: Any) -> float:
    """A shift as a proportion.

    >>> _amount("+0.5%"), _amount("-25bp"), _amount(0.005)
    (0.005, -0.0025, 0.005)
    """
    if points := re.fullmatch(r"([-+−]?\d+(?:\.\d+)?)\s*bps?", str(written).strip(), re.IGNORECASE):
        written = f"{float(points[1].replace('−', '-')) / 100}%"
    return proportion(written, -0.2, 0.2, bare=0.05)


def _plus(value: float | dict[float, float], amount: float) -> Any:
    """The sum as a setting. A negative one is left as a number, since a percentage with a sign draws a warning."""
    if isinstance(value, dict):
        return {f"{age:g}": _plus(rate, amount) for age, rate in value.items()}
    total = round(value + amount, 12)
    return total if total < 0 else f"{abs(total) * 100:.10f}".rstrip("0").rstrip(".") + "%"


def _without_sex(key: Key) -> tuple[Key, str]:
    """A key without the part that names a sex, and that sex. A tranche or a group may be called "male" too."""
    for place, part in enumerate(key):
        if part in SEXES and (place == 0 or key[place - 1] not in NAMED):
            return (*key[:place], *key[place + 1 :]), part
    return key, ""


def _added_to(rule: CurveSpec | GrowthSpec) -> tuple[str, float]:
    """The key within a curve or a rule of growth that takes a shift, and its value."""
    return ("margin", rule.margin) if rule.rate is None else ("rate", rule.rate)


def _curves(spec: PackSpec) -> Iterator[YearlyRate]:
    """An index with a rate or a curve of its own also moves with inflation, as it does in the pack's sensitivity."""
    financial = spec.financial
    for name in ("discount_rate", "inflation"):
        if curve := getattr(financial, name):
            part, value = _added_to(curve)
            yield YearlyRate(("financial", name), ("financial", name, part), value)
    for name, index in financial.indices.items():
        key, (part, value) = ("financial", "indices", name), _added_to(index)
        yield YearlyRate(key, (*key, part), value)
        if index.index is None:
            yield YearlyRate(("financial", "inflation"), (*key, part), value)


def _growth_rates(spec: PackSpec) -> Iterator[YearlyRate]:
    """The growth of pay and of each tranche, for each sex and group."""
    for sex in SEXES:
        financial = spec.financial.for_sex(sex)
        if financial.salary_growth:
            part, value = _added_to(financial.salary_growth)
            key = ("financial", *financial.origins.as_written(("salary_growth", part)))
            yield YearlyRate(("financial", "salary_growth"), key, value, sex)
    for sex, group, name, rule in benefit_growth_rules(spec):
        part, value = _added_to(rule)
        yield YearlyRate(written_key(spec, sex, group, name), written_key(spec, sex, group, (*name, part)), value, sex)


def _improvements(spec: PackSpec) -> Iterator[YearlyRate]:
    """Each basis's long-term rate or, if it has none, its flat rate. A basis that inherits follows its sex's."""
    for (sex, group), (basis, place) in basis_specs(spec.mortality).items():
        scale, key = basis.improvement, (*place, "improvement")
        if scale is None or (group and scale is getattr(getattr(spec.mortality, sex), "improvement", None)):
            continue
        long_term = scale.includes.long_term if scale.includes and scale.long_term is None else scale.long_term
        if long_term is None:
            yield YearlyRate(key, (*key, "rate"), scale.rate, sex)
        else:
            yield YearlyRate(key, (*key, "long_term"), long_term, sex)
            yield YearlyRate((*key, "long_term"), (*key, "long_term"), long_term, sex)


def with_signed_rates_noted(before: PackFile, changed: PackFile) -> PackFile:
    """The changed settings, with a warning for each rate set to text such as "+0.5%", which reads as if it were added.

    The warning stays with the settings until that rate is changed again.
    """
    signed = dict(_signed_rates(changed.settings, ()))
    already = dict(_signed_rates(before.settings, ()))
    warnings = [found for found in before.log.warnings if found.facts.get("signed_rate") in (None, *signed.items())]
    for key, value in signed.items():
        if already.get(key) != value:
            words = (
                f"{value} was taken as the whole rate, and was not added to it. {ADVICE}Use a study's `shift` to add "
                "to a rate. If it is the whole rate, write it as a number, as in 0.005 or -0.005."
            )
            warnings.append(Finding(Kind.AMBIGUOUS, f"`{'.'.join(key)}`", words, facts={"signed_rate": (key, value)}))
    return replace(changed, log=replace(before.log, warnings=warnings))


def _signed_rates(settings: Any, key: Key) -> Iterator[tuple[Key, str]]:
    """Each yearly rate that is written as a percentage with a sign, by its key."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            yield from _signed_rates(value, (*key, name))
    elif isinstance(settings, str) and re.fullmatch(r"\s*[-+−]\s*[\d.,]+\s*%\s*|\s*\+[\d.]+", settings):
        named = ("", *(part for part in key if part not in (*SEXES, "rate") and not part.isdecimal()))
        if named[-1] in RATE_NAMES or named[-2:-1] == ("indices",):
            yield key, settings
