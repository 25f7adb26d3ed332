from collections.abc import Iterator

from longevity.errors import listing
from longevity.report.blocks import Block, Bullets, Heading, Table, Text, spans
from longevity.report.formats import SEX_NAMES, percent, rate
from longevity.report.pack import Pack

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


def blocks(pack: Pack) -> Iterator[Block]:
    study, money = pack.study, pack.money
    yield Heading("Sensitivities", tag="IAS 19.145")
    yield Text("Each line revalues every member in full, with one assumption changed and the others as they were.")
    rows = []
    for name, row in study.note.sensitivities.iterrows():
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
    yield Table("Rise (fall) in the obligation", ["Change", "Share of the\nobligation", *pack.years(money.unit)], rows)
    yield Bullets(spans(text, lead) for lead, text in _methods(pack))


def _methods(pack: Pack) -> Iterator[tuple[str, str]]:
    note = pack.study.note
    how = {
        "scaling": "Each sex's death rates are scaled until life expectancy moves by one year.",
        "age rating": "Everyone is treated as one year younger, or older.",
    }
    longer, shorter = note.life_expectancy_achieved["up"], note.life_expectancy_achieved["down"]
    achieved = listing(
        f"{longer[sex]:+.2f} or −{-shorter[sex]:.2f} years for {SEX_NAMES[sex].lower()}" for sex in longer
    )
    yield (
        "Life expectancy.",
        f"{how[note.stresses.method]} Allowing for improvements, the change achieved at {note.stresses.age} is "
        f"{achieved}.",
    )
    converging = [basis.improvement.long_term_share is not None for basis in pack.study.scheme.mortality.bases.values()]
    words = ["The long-term rate changes, and takes effect as improvements converge to it."] * any(converging)
    yield (
        "Improvement.",
        " ".join(
            words
            + ["Where the basis has no separate long-term rate, every future rate changes."] * (not all(converging))
        ),
    )
    if note.stresses.inflation:
        yield (
            "Inflation.",
            "Pension increases, revaluation and salaries that are linked to inflation move with it, within their "
            "caps and floors.",
        )
    yield (
        "Limits.",
        "Assumptions tend to move together, so the effects cannot simply be added or scaled up. They leave out any "
        "change in the assets, and are not worst cases.",
    )
    if note.prior:
        changes = listing(
            f"the {change['what']}, from {change['from']} to {change['to']}" for change in note.scheme.method_changes
        )
        yield "Since last year.", f"The method has changed: {changes}." if changes else "The method has not changed."
