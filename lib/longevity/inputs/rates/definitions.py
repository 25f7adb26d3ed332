"""What a table's own words say that its figures are: central rates or probabilities, and at which kind of age."""

import re

from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.rates.labels import measure_named
from longevity.inputs.rates.layouts import Rates
from longevity.inputs.settings.schema import TableSpec

_HMD_RATES = re.compile(r"death rates \((?:period|cohort) 1x1\)", re.IGNORECASE)
_LAST_BIRTHDAY = re.compile(r"(?<![A-Za-z])ALB(?![A-Za-z])|(?i:\bage[\s_(]+(?:at )?last[\s_]+birthday)")
_REACHED = re.compile(
    r"atteint (?:dans|au cours de|en fin d)|[aâ]ge (?:au 31 décembre|en fin d.année)|op 31 december"
    r"|(?:reached|attained) (?:in|during|by the end of) (?:the )?(?:calendar )?year"
    r"|age (?:at|on) (?:the )?(?:31 december|end of (?:the )?year|year.end)|alter am jahresende",
    re.IGNORECASE,
)


def holds_central_rates(name: str, read: Rates, spec: TableSpec, log: Log) -> bool:
    """Whether the figures are central death rates m. A file that only hints at it is refused until `measure` is set."""
    if spec.measure or spec.values or spec.name or read.measure in ("q", "survivors"):
        return spec.measure == "m"
    titled = {measure_named([line]) for line in read.title.splitlines()}
    in_title = "m" in titled or bool(_HMD_RATES.search(read.title))
    if read.measure == "m" or (in_title and "q" not in titled and read.measure in (None, "rate")):
        log.warn_that(
            Kind.ASSUMED,
            name,
            f"says that it holds central death rates m, so they are converted by q = 1 − exp(−m). {ADVICE}Set "
            "`measure: m` to confirm this, or `measure: q` if they are already probabilities of death.",
        )
        return True
    in_header = read.label == "m" or re.search(r"central\W*(death|rate|mort)", read.label, re.IGNORECASE)
    in_file_name = re.search(r"(?:^|[/\\_.])c?Mx_1x1", spec.file or "", re.IGNORECASE)
    if in_title or in_header or in_file_name:
        raise InputError.that(
            Kind.AMBIGUOUS,
            name,
            "may hold central death rates. Set `measure: m` to have them converted, or `measure: q` if they "
            "are probabilities of death.",
        )
    return False


def check_age_definition(name: str, read: Rates, log: Log) -> None:
    """Warns if the table is not by exact age, and gives the age rating that suits it."""
    words = f"{name}\n{read.title}\n{read.age_label}\n{read.label}"
    if _REACHED.search(words):
        definition, lives, rating = "the age reached in the year", "younger", "0.5"
    elif _LAST_BIRTHDAY.search(words):
        definition, lives, rating = "age last birthday", "older", "-0.5"
    else:
        return
    log.warn_that(
        Kind.ASSUMED,
        name,
        f"is by {definition}, so each rate is for lives who are on average half a year {lives} than the age shown. It "
        f"is read as if by exact age. {ADVICE}To allow for this, set `age_rating: {rating}`, or add that to the rating "
        "that you have.",
    )
