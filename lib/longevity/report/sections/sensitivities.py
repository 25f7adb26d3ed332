from longevity.report.formats import percent, rate
from longevity.report.pack import Pack
from longevity.report.wording import Rows

NAMES = {
    "discount_rate": "Discount rate",
    "inflation": "Inflation",
    "salary_growth": "Salary growth",
    "improvement": "Long-term improvement",
    "life_expectancy": "Life expectancy",
}


def stress_in_words(name: str, size: float, way: str) -> str:
    if name == "life_expectancy":
        return f"{NAMES[name]} one year {'longer' if way == 'up' else 'shorter'}"
    return f"{NAMES[name]} {rate(size)} {'higher' if way == 'up' else 'lower'}"


def stresses(pack: Pack) -> Rows:
    study, money = pack.study, pack.money
    rows = []
    for name, row in study.note.sensitivities.iterrows():
        if name in ("improvement", "life_expectancy") and not pack.has.pensions:
            continue
        alike = pack.before("sensitivities", name, "size") == row["size"]
        for way in ("up", "down"):
            before = pack.before("sensitivities", name, way) if alike else None
            rows.append(
                [
                    stress_in_words(name, row["size"], way),
                    percent(row[way] / study.liability),
                    *pack.compared(money, row[way], before),
                ]
            )
    return Rows(["Change", "Share of the\nobligation", *pack.years(money.unit)], rows)


def has_long_term_rate(pack: Pack) -> list[bool]:
    """For each mortality basis."""
    return [basis.improvement.long_term_share is not None for basis in pack.study.scheme.mortality.bases.values()]
