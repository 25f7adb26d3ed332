"""What publishers call the ages, years and columns of a life table."""

import re
from collections.abc import Sequence

from longevity.inputs.settings.schema import UNITS
from longevity.inputs.tabular.headings import words
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.sheets import plain

_AGE_WORDS = {"age", "ages", "âge", "alter", "leeftijd", "edad", "età", "idade", "ålder", "alder", "年齢", "年令"}
_AGE_HEADERS = _AGE_WORDS | {"x", "agex", "attainedage", "ageyears", "rowcolumn", "ageyear", "年齢x"}
_YEAR_HEADERS = {
    "year",
    "years",
    "calendaryear",
    "jahr",
    "année",
    "annee",
    "jaar",
    "perioden",
    "refdate",
    "timeperiod",
    "年",
    "年次",
}
_SEX_HEADERS = {"sex", "gender", "sexe", "sexo", "geschlecht", "geslacht", "性別", "性"}
_YEAR = re.compile(r"(?:0?1[/.]0?1[/.]|[Yy]ear )?((?:18|19|20|21|22)[0-9]{2})(?:[.,]0+|-01-01|\s*年)?\s*\+?")
BIRTH = re.compile(
    r"years? of birth|birth[\s_-]*(?:year|cohort)|\byob\b|geburtsjahr|geboortejaar|année de naissance"
    r"|\(cohort 1x1\)|生年",
    re.IGNORECASE,
)
# Each measure's symbols, and its names once plain. The first that fits is taken.
_MEASURES = {
    "improvement": (
        "",
        "(?<!no)(?<!without)(?<!before)improvement|^improv|reduction|verbesserung|amélioration|verbetering|改善",
    ),
    "other": (
        "dx ndx ex ax tx px npx mu mux μx nlx",
        "^me[a-z]x$|expecta|erwartung|espérance|verwachting|余命|marginoferror|standarderror|überlebenswahr|ofsurviv",
    ),
    "m": ("mx nmx 1mx", "central(death|mortality)rate|centralrates?of(death|mortality)|中央死亡率"),
    "q": ("q qx nqx 1qx", "ofdying|ofdeath$|deathprob|sterbewahr|quotient|sterftekans|死亡率"),
    "survivors": ("lx sx", "survivors|surviving|survivants|überlebende|levenden|生存数"),
}
_SOME_RATE = {"rate", "rates", "mortality", "mortalityrate", "value"}


def unit_name(divisor: int) -> str:
    """The value of the setting `unit` that divides rates by this number, such as percent for 100."""
    return next(name for name, size in UNITS.items() if size == divisor)


def year_in(text: str) -> int | None:
    """The calendar year in a label such as 2025, 2037+ or 01/01/2025, if that is all that it holds."""
    return int(found[1]) if (found := _YEAR.fullmatch(text)) else None


def is_age_header(text: str) -> bool:
    return plain(text) in _AGE_HEADERS


def mentions_age(text: str) -> bool:
    """As "Exact age" and "Vollendetes Alter" do, but not "Survivors to age x" or a sentence."""
    return bool(_AGE_WORDS & set(words(text)[:2])) and len(words(text)) < 7 and not text.endswith(":")


def is_year_header(text: str) -> bool:
    return plain(text) in _YEAR_HEADERS or names_births(text)


def names_births(label: str) -> bool:
    """Whether a column's label says that it holds years of birth."""
    return bool(BIRTH.search(label)) or plain(label) in ("cohort", "born", "génération", "jahrgang")


def is_sex_header(text: str) -> bool:
    return plain(text) in _SEX_HEADERS


def measure_named(labels: Sequence[str]) -> str | None:
    """What a column holds: q, m, survivors, improvement, some rate, or something other. The lowest label decides."""
    for label in (*reversed(labels), " ".join(labels)):
        if re.fullmatch(r"n?L[_ (]*x\)?", label):
            return "years lived"
        symbols = {*words(label), *words(re.sub(r"[_(]x\)?", "x", label)), plain(label)}
        if label == "DEATHRATE":  # Eurostat's code for m
            return "m"
        for measure, (short, long) in _MEASURES.items():
            if measure == "m" and "qx" in symbols:  # as in "qx, derived from mx"
                continue
            if symbols & set(short.split()) or re.search(long, plain(label)):
                return measure
    return "rate" if _SOME_RATE & set(words(" ".join(labels))) else None


def sexes_of(stacks: Sequence[Sequence[str]]) -> list[str | None]:
    """The sex that each column is for. A lone M counts only beside an F, since m is also the central rate."""
    letters = [set(words(" ".join(stack))) & {"m", "f", "w", "v"} for stack in stacks]
    paired = {"m"} in letters and any(found and "m" not in found for found in letters)
    sexes = []
    for stack, found in zip(stacks, letters, strict=True):
        named = [sex for label in stack if plain(label) not in ("m", "f") and (sex := sex_named(label))]
        if not named and paired and len(found) == 1:
            named = ["male" if found == {"m"} else "female"]
        sexes.append(named[-1] if named else None)
    return sexes
