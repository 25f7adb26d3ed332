"""The names that census columns, codes and units go by."""

import re
from collections.abc import Mapping, Sequence

from longevity.errors import InputError, suggestion
from longevity.findings import Kind
from longevity.inputs.settings.schema import MONEY_UNITS, CensusSpec, ExperienceSpec
from longevity.inputs.tabular.currencies import without_currency
from longevity.inputs.tabular.headings import words
from longevity.inputs.tabular.matching import matching, words_apart
from longevity.inputs.tabular.phrases import PERIODS, amount_unit, meanings
from longevity.inputs.tabular.sheets import plain

COLUMNS = {
    "id": "memberid memberno membernumber memberref memberreference membershipnumber membershipno ref reference "
    "employeeid employeeno employeenumber participantid idno idnumber 加入者番号 番号",
    "status": "memberstatus membershipstatus membertype 区分 状態",
    "sex": "gender membersex 性別",
    "date_of_birth": "dob birthdate birthday born datebirth memberdob 生年月日",
    "age": "exactage currentage ageatvaluation ageatvaluationdate 年齢",
    "count": "lives numberoflives headcount 人数",
    "retirement_age": "nra normalretirementage npa normalpensionage",
    "married": "maritalstatus marital ismarried marriedflag marriedyn hasspouse 配偶者有無 配偶者の有無",
    "spouse_fraction": "spousesfraction spousepercentage spouseproportion",
    "spouse_date_of_birth": "spousedob spousesdob spousesdateofbirth spousebirthdate dobspouse dateofbirthspouse",
    "spouse_age": "spousesage agespouse",
    "spouse_sex": "spousegender spousessex",
    "group": "mortalitygroup membergroup",
    "guarantee": "guaranteeyears unexpiredguarantee guaranteeremaining",
    "salary": "pensionablesalary annualsalary pensionablepay monthlysalary weeklysalary 給与",
    "service": "pensionableservice yearsofservice serviceyears",
}
# A file may hold these for other purposes. Each is read only if it has exactly this name, or is mapped, or the
# settings call for it; otherwise it draws a warning.
OPTIONAL_COLUMNS = {
    "date_of_joining": "datejoined joined joindate joiningdate doj datejoinedscheme dateofhire hiredate datehired "
    "dateofentry entrydate servicestartdate 入社日 入社年月日 加入日 加入年月日",
    "date_of_leaving": "dateleft leavingdate leavedate dol dateleftservice dateofleavingservice dateofexit exitdate "
    "terminationdate dateoftermination 退職日 退職年月日",
    "date_of_retirement": "retirementdate dateretired pensionstartdate commencementdate dateofcommencement",
    "spouse_pension": "spousespension contingentspousepension contingentspousespension contingentpension "
    "widowspension survivorpension survivorspension reversionarypension",
    "pension_before_commutation": "precommutationpension pensionprecommutation uncommutedpension",
    "until_age": "endage ceaseage cessationage stopage payabletoage payableuntilage",
    "end_date": "pensionenddate ceasedate cessationdate stopdate expirydate 終了日",
    "term": "remainingterm termremaining unexpiredterm yearsremaining remainingyears termyears 残存期間",
}
_OPTIONAL_ENDINGS = {"from_age": "startage", "until_age": "endage toage stopage ceaseage"}
OTHER_PENSIONS = ("spouse_pension", "pension_before_commutation")
EXPERIENCE_COLUMNS = {field: COLUMNS[field] for field in ("id", "status", "sex", "date_of_birth", "group")} | {
    "entry_date": "entry dateofentry entered startdate datejoined retirementdate dateofretirement dateretired "
    "pensionstartdate commencementdate dateofcommencement 開始日",
    "exit_date": "exit dateofexit enddate dateleft dateofleaving leavingdate 終了日",
    "date_of_death": "dod deathdate datedeath datedied died death deceaseddate 死亡日 死亡年月日",
}
PENSION = (
    "annualpension yearlypension pensionpa pensionperannum pensionamount annualbenefit accruedpension currentpension "
    "年金額 年金"
)
PERIODIC_PENSION = "monthlypension pensionpermonth monthlybenefit weeklypension quarterlypension"
CODES = {
    "status": {
        "pensioner": "pensioners retired retiree retirees inpayment annuitant 受給者",
        "dependant": "dependants dependent dependents widow widows widower spouse survivor beneficiary 遺族",
        "deferred": "deferreds deferredpensioner deferredmember preserved vested terminatedvested 待期者",
        "active": "actives activemember employee inservice 加入者",
    },
    "sex": {"male": "m males man men 男 男性", "female": "f females woman women 女 女性"},
    "married": {
        "no": "n 0 false f s single unmarried notmarried nevermarried d divorced w widowed widow widower 無 なし 未婚",
        "yes": "y 1 true t m married remarried civilpartner civilpartnership 有 あり 既婚",
        "unknown": "u notknown undisclosed notdisclosed notstated 不明",
    },
}
BRACKETS = re.compile(r"[(\[（](.*?)[)\]）]")
# What a header may say in brackets, once plain, without changing what the column means.
_HARMLESS = re.compile(
    r"(gbp|usd|eur|jpy|chf|cad|aud|円|pa|perannum|peryear|annual|yearly|years|yrs|exact|gross|mf|[dmy]{6,9})*"
)
_MEASURE = re.compile(r"(in|per|a)?((month|fortnight|week|quarter)(ly)?|pm|pcm|pw|月額)")
_SIZE = re.compile(r"(in)?(000s?|thousands?|millions?|pence|cents|[千万]円|百万円)|^[km]$")
_OTHER_UNIT = re.compile(r"(in)?(months|days|text|date|code|number)")


def known_codes(field: str) -> dict[str, str]:
    """The meaning of each known code for a status, a sex or a marital status, such as "male" for "m"."""
    return {alias: code for code, aliases in CODES[field].items() for alias in (code, *aliases.split())}


def status_named(text: str) -> str | None:
    """The one status that a title or heading names, if it names only one.

    >>> status_named("Deferred pensioners"), status_named("Pensioners and widows"), status_named("Employee Plan")
    ('deferred', None, None)
    """
    known = known_codes("status") | {"widowers": "dependant", "annuitants": "pensioner", "survivors": "dependant"}
    text = re.sub(r"(?i)(deferred|preserved|dependant|dependent) pensioners?", r"\1", text)
    vague = ("employee", "spouse", "beneficiary", "vested")
    named = {known[word] for word in words(text) if word in known and word not in vague}
    if re.search(r"(?i)\b(non|not|ex|excl\w*|except|former|other)\b", text):
        return None
    return known.get(plain(text)) or (named.pop() if len(named) == 1 else None)


def period_in(header: str) -> str | None:
    """The period in a column's header, which may run its words together. "Monthly, for the year" is monthly.

    >>> period_in("PensionPerMonth"), period_in("pension_month"), period_in("Pension with 60 month guarantee")
    ('monthly', 'monthly', None)
    """
    period = r"(?i)(?<!\d)(?<!\d[ -])(?<!bi)(?<!bi[ -])(month|fortnight|week|quarter)(ly|\b)"
    spaced = re.sub(period, r" per \1 ", words_apart(header))
    return next(iter(meanings(PERIODS, spaced)), None)


def unit_in(text: str) -> str | None:
    """The value of `money_unit` that the text states."""
    size = amount_unit(text)
    return next((name for name, each in MONEY_UNITS.items() if each == size), None)


class _Vocabulary:
    """The names that fields go by. An alias counts only where no name could be meant."""

    def __init__(self, names: Mapping[str, str], aliases: Mapping[str, str]) -> None:
        self._by_plain: dict[str, dict[str, str]] = {}
        for name, field in names.items():
            self._by_plain.setdefault(plain(name), {}).update({name.replace("_", " "): field, name: field})
        for alias, field in aliases.items():
            self._by_plain.setdefault(plain(alias), {alias: field})

    def fields(self, cell: str) -> list[str]:
        """Every field that a header could be."""
        names = self._by_plain.get(plain(cell))
        return list(dict.fromkeys(names[name] for name in matching(cell, names))) if names else []

    def field(self, cell: str) -> str | None:
        return next(iter(self.fields(cell)), None)

    def spellings(self) -> dict[str, str]:
        """A field for each name without its punctuation."""
        return {spelt: next(iter(names.values())) for spelt, names in self._by_plain.items()}


class ColumnNames:
    """Tells which census field a header stands for, given the scheme's tranches and the `columns` setting."""

    def __init__(self, spec: CensusSpec, tranches: Sequence[str]) -> None:
        columns = EXPERIENCE_COLUMNS if isinstance(spec, ExperienceSpec) else COLUMNS
        fields = [*columns, *tranches, *(f"{tranche}_retirement_age" for tranche in tranches)]
        optional = {} if isinstance(spec, ExperienceSpec) else _optional_names(tranches)
        every = [*fields, *dict.fromkeys(optional.values())]
        for field in spec.columns.keys() - every:
            raise InputError.at(
                Kind.INVALID, f"{spec.section}.columns", f"'{field}' is not a census field. {suggestion(field, every)}"
            )
        self.section = spec.section
        self.headers = spec.headers
        self.with_unit = {field for field, given in spec.columns.items() if given.unit}
        unmapped = [field for field in fields if field not in spec.columns]
        aliases = {alias: field for field in unmapped for alias in columns.get(field, "").split()}
        if "pension" in unmapped:
            aliases |= dict.fromkeys(PENSION.split() + PERIODIC_PENSION.split(), "pension")
        names = {field: field for field in unmapped} | {header: field for field, header in self.headers.items()}
        self.known = _Vocabulary(names, aliases)
        self.optional = _Vocabulary({name: field for name, field in optional.items() if field not in spec.columns}, {})
        self.money, self.sized = {*tranches, *OTHER_PENSIONS, "salary"}, spec.money_unit is not None

    def bare(self, cell: str) -> str | None:
        """The field that a header would be without its brackets."""
        return self.known.field(BRACKETS.sub("", cell))

    def field(self, cell: str) -> str | None:
        return self._match(cell, self.known)

    def optional_field(self, cell: str) -> str | None:
        return self._match(cell, self.optional)

    def count(self, row: Sequence[str]) -> int:
        """How many fields a row names."""
        return len(set(map(self.field, row)) - {None})

    def _match(self, cell: str, known: _Vocabulary) -> str | None:
        """The field that a header names. A currency or date format in brackets, as in "Pension (£)", is ignored."""
        found, aside = known.field(BRACKETS.sub("", cell)), plain("".join(BRACKETS.findall(cell)))
        if found in self.money:
            aside = plain(without_currency(" ".join(BRACKETS.findall(cell))))
            aside = _MEASURE.sub("", _SIZE.sub("", aside) if self.sized else aside)
        lists_codes = found == "married" and aside in ("yn", "yesno", "ms", "01", "10")
        harmless = _HARMLESS.fullmatch(aside) or found in self.with_unit or lists_codes
        return known.field(cell) or (found if harmless else None)


def _optional_names(tranches: Sequence[str]) -> dict[str, str]:
    """The field for each spelling. A tranche keeps its name, even if that is a field's."""
    names = {alias: field for field, aliases in OPTIONAL_COLUMNS.items() for alias in (field, *aliases.split())}
    for tranche in tranches:
        for ending, aliases in _OPTIONAL_ENDINGS.items():
            names |= {f"{tranche}_{alias}": f"{tranche}_{ending}" for alias in (ending, *aliases.split())}
    return {alias: field for alias, field in names.items() if field not in tranches}


def is_unit(cell: str) -> bool:
    """Whether a cell only states a unit or a format, as those in a row beneath the header may."""
    bare = plain(without_currency(cell))
    rest = _OTHER_UNIT.sub("", _MEASURE.sub("", _SIZE.sub("", bare) if unit_in(cell) else bare))
    return bool(_HARMLESS.fullmatch(rest)) and bool(cell.strip("-=_*. "))
