from collections.abc import Iterator

from longevity.report.blocks import Block, Bullets, Heading, Table, Text, spans
from longevity.report.model_report import data_credit
from longevity.report.pack import Pack
from longevity.version import __version__

CONVENTIONS = {
    "Ages and dates.": (
        "Ages are exact. Each member is shared between the neighbouring whole ages. 31 December is the same instant "
        "as the next 1 January."
    ),
    "Mortality.": "Deaths are spread evenly within each year. Members and spouses die independently of each other.",
    "Pensions.": (
        "A pension in payment rises once a year. One not yet in payment grows steadily until retirement, and rises "
        "on each anniversary of it."
    ),
    "Spouses.": (
        "A spouse's pension starts on the member's death, before retirement too, and is based on the pension that "
        "the member would have had."
    ),
    "Rates and rounding.": (
        "Rates are annual effective. Each figure is rounded by itself, so a total may differ from the sum of its "
        "parts. Brackets mean a negative amount."
    ),
    "Scope.": (
        "LE01 and the simulated measures are supplementary: IAS 19 does not require them, and they do not change the "
        "obligation."
    ),
}

TERMS = {
    "Accrual": "The share of salary that a year's service adds to the pension.",
    "Base year": "The year whose death rates a mortality table describes. Improvements run from it.",
    "Discount rate": "The interest rate used to turn future payments into a value today.",
    "Duration": "Roughly, the percentage by which the liability rises if the discount rate is one point lower.",
    "LE01": "The rise in the liability if death rates fall by an extra 0.01% in every future year.",
    "IAS 19": "The international accounting standard for employee benefits.",
    "Past service cost": "The change in the obligation from changing benefits already earned.",
    "Revaluation": "The growth of a pension between leaving service and retiring.",
}
RISK_TERMS = {
    "Corridor": "A band around the liability. A deficit beyond it counts towards the test of materiality.",
    "VaR, TVaR": "Value at risk: a loss passed only with a stated small chance. TVaR is the mean loss beyond it.",
    "Median": "The middle outcome: half of the simulations are above it.",
    "Standard deviation": "The typical distance of an outcome from the mean. Its square is the variance.",
}


def blocks(pack: Pack) -> Iterator[Block]:
    study = pack.study
    yield Heading("Method and provenance")
    yield Heading("Conventions", 2)
    yield Bullets(spans(text, lead) for lead, text in CONVENTIONS.items())
    yield Heading("Terms", 2)
    terms = TERMS | (RISK_TERMS if study.risk else {})
    yield Table(
        "Terms used in this pack", ["Term", "Meaning"], sorted(terms.items(), key=lambda entry: entry[0].casefold())
    )
    yield Heading("Sources", 2)
    words = f"Made with longevity {__version__}."
    if risk := study.risk:
        uncertainty = "with" if risk.spec.parameter_uncertainty else "without"
        words += (
            f" The simulation used {risk.spec.paths:,} paths and seed {risk.spec.seed}, {uncertainty} uncertainty in "
            "the model's trend and volatility."
        )
        words += (
            f" The model's data ends in {risk.projection.last_year}; its simulated years are counted from the "
            "valuation date."
        )
        yield Text(data_credit(risk.projection.first.data), "Population data.")
    if any("(soa:" in basis.table.name + basis.improvement.name for basis in study.scheme.mortality.bases.values()):
        yield Text(
            "Those marked soa: come from the Society of Actuaries' table library, through pymort. Each belongs to "
            "its publisher.",
            "Published tables.",
        )
    changed = (
        " Some settings were changed in a notebook, so they differ from the file listed here."
        * study.scheme.provenance.changed
    )
    yield Text(words + changed, "This run.")
    rows = [[name, digest] for name, digest in sorted(study.scheme.provenance.checksums.items())]
    table = Table("Input files", ["File", "SHA-256 checksum"], rows, "Any change to a file changes its checksum.")
    # nbval compares the plain form, and last year's unrounded results differ in their last digits between machines.
    table.plain = "\n".join(["Input files", *(name for name, _ in rows)])
    yield table
