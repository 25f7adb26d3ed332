"""The table of sensitivities, and the words for each stress."""

from collections.abc import Iterable

from longevity.core.valuation.assumptions import MortalityAssumptions
from longevity.report.formats import percent, rate
from longevity.report.pack import Pack
from longevity.report.wording import UncaptionedTable

NAMES = {
    "discount_rate": "Discount rate",
    "inflation": "Inflation",
    "salary_growth": "Salary growth",
    "improvement": "Long-term improvement",
    "life_expectancy": "Life expectancy",
}
WAYS = ("up", "down")


def years_of_life(pack: Pack, way: str = "up") -> str:
    """How far the stress moved life expectancy, which under an age rating is not a whole year."""
    achieved = [round(abs(years), 2) for years in pack.study.note.life_expectancy_achieved[way].values()]
    ends = sorted({min(achieved), max(achieved)})
    if ends == [1]:
        return "one year"
    return " to ".join(f"{years:.2f}" for years in ends) + " years"


def _with_long_term_rate(mortality: MortalityAssumptions) -> list[bool]:
    return [basis.improvement.long_term_share is not None for basis in mortality.bases.values()]


def _improvement_stress(mortality: MortalityAssumptions, size: float, way: str) -> str:
    """The stress on improvements, in words.

    A basis without a long-term rate has every future rate moved, which is a larger stress.
    """
    known, moved = _with_long_term_rate(mortality), f"{rate(size)} {'higher' if way == 'up' else 'lower'}"
    if all(known):
        return f"{NAMES['improvement']} {moved}"
    if any(known):
        return f"Every future improvement rate {moved} (the long-term rate alone, where there is one)"
    return f"Every future improvement rate {moved}"


def stress_in_words(pack: Pack, name: str, size: float, way: str) -> str:
    """The label of one stress, such as "Discount rate 0.5% higher"."""
    if name == "improvement":
        return _improvement_stress(pack.study.scheme.mortality, size, way)
    if name != "life_expectancy":
        return f"{NAMES[name]} {rate(size)} {'higher' if way == 'up' else 'lower'}"
    return _life_stress(pack.study.note.stresses.method, years_of_life(pack, way), way)


def _life_stress(method: str, years: str, way: str) -> str:
    if method == "age rating":
        return f"Mortality of those one year {'younger' if way == 'up' else 'older'}"
    return f"Life expectancy {years} {'longer' if way == 'up' else 'shorter'}"


def _shown(pack: Pack, names: Iterable[str]) -> list[str]:
    """The stresses that the pack shows. A scheme with no pensions shows none on mortality."""
    return [name for name in names if pack.has.pensions or name not in ("improvement", "life_expectancy")]


def _last_years_words(pack: Pack, name: str, way: str) -> str:
    """Last year's stress in words. They are this year's words if it was the same stress."""
    if name == "improvement" and (prior := pack.study.scheme.prior):
        mortality = prior.opening.assumptions.mortality
        return _improvement_stress(mortality, pack.before("sensitivities", name, "size"), way)
    if name != "life_expectancy":
        return stress_in_words(pack, name, pack.before("sensitivities", name, "size"), way)
    method = pack.before("sensitivities", name, "method")
    if method in (None, pack.study.note.stresses.method):
        return stress_in_words(pack, name, 1, way)
    return _life_stress(method, "one year", way)


def stresses(pack: Pack) -> UncaptionedTable:
    """Each of this year's stresses. Last year's has a row of its own if it was of another size, or has been dropped."""
    effects, earlier, rows = pack.study.note.sensitivities, pack.before("sensitivities") or {}, []
    for name in _shown(pack, NAMES):
        now, then = {}, {}
        for way in WAYS:
            if name in effects.index:
                now[stress_in_words(pack, name, effects.loc[name, "size"], way)] = effects.loc[name, way]
            if earlier.get(name, {}).get(way) is not None:
                then[_last_years_words(pack, name, way)] = earlier[name][way]
        for words in now | then:
            share = pack.share(now[words]) if words in now else None
            rows.append([words, percent(share), *pack.compared(pack.money, now.get(words), then.get(words))])
    return UncaptionedTable(["Change", "Share of the\nobligation", *pack.years(pack.money.unit)], rows)


def stresses_of_another_size(pack: Pack) -> bool:
    """Whether any assumption was stressed in both years, but not in the same way."""
    return any(
        _last_years_words(pack, name, "up") != stress_in_words(pack, name, size, "up")
        for name, size in pack.study.note.sensitivities["size"].items()
        if _shown(pack, [name]) and pack.before("sensitivities", name)
    )


def stresses_have_comparatives(pack: Pack) -> bool:
    """Whether every sensitivity has a figure for last year.

    An output folder has a sensitivity for every assumption that it used. Published figures may lack some.
    """
    if pack.before("source") != "published":
        return bool(pack.before("sensitivities"))
    names = _shown(pack, pack.study.note.sensitivities.index)
    return all(pack.before("sensitivities", name, way) is not None for name in names for way in WAYS)


def has_long_term_rate(pack: Pack) -> list[bool]:
    """Whether each mortality basis has a long-term rate of improvement."""
    return _with_long_term_rate(pack.study.scheme.mortality)
