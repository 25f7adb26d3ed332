"""Which rows of a census are not members: headings, page breaks, notes and totals."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from functools import cache

import numpy as np

from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.headers import Header
from longevity.inputs.census.names import known_codes, status_named
from longevity.inputs.tabular.calendar import readings
from longevity.inputs.tabular.numbers import parse_numbers
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.sheets import Sheet, is_among, matches, plain

_TOTAL = re.compile(
    r"\b(grand|sub|scheme)?(totals?|sum)\b|\b(carried|brought) forward\b|合計|総計|小計|^計$", re.IGNORECASE
)
# A total may show an average age. Beside an age, though, the Sum of "K Sum" is a surname.
_TOTAL_WITH_AGE = re.compile(r"totals?\b|^(grand |sub-?)?sum(:?$| of )|forward|計", re.IGNORECASE)
_TOTAL_AS_ID = r"(?i)^(grand |sub-?)?totals?:?$"
_AGE = re.compile(r"(0|[1-9]\d?|1[0-2]\d)([.,]\d+| ?y\w*\b.*)?", re.IGNORECASE)
_OF_A_TOTAL = re.compile(r"grand|sub|scheme|overall|plan|page|section|group|all|members|lives|pensions?|average|mean")
_GRAND = re.compile(r"grand|scheme|overall|総計", re.IGNORECASE)
_PAGE = re.compile(r"\bpage:? ?\d+|^\W*(continued|cont'?d)\W*$|\d+ ?(ページ|頁)", re.IGNORECASE)
_NOTE = re.compile(
    r"[*†‡※注]|\(?\w\) |\[\d\]|(source|notes?|nb|end of|run|printed|prepared|produced|generated|extract(ed)?)\b|\D+:",
    re.IGNORECASE,
)
_COUNT = re.compile(
    r"(?:(?:total )?(?:number|no\.?|count) of )?(?:total )?(?:members|records|rows)(?: count)?\W+(\d+)"
    r"|(\d+) (?:members|records|rows)(?: listed| selected| in total)?\.?",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\W*[A-Z]{0,3} ?\d[\d\W]*")
_MOST_SEARCHED = 2000  # beyond this many rows with no sex, those that have an age are taken for members


class Row(IntEnum):
    MEMBER = 0
    PAGE_BREAK = 1
    HEADING = 2
    NOTE = 3
    TOTAL = 4
    UNLABELLED_TOTAL = 5
    TOTAL_OR_NAME = 6  # "Works total" or "Anna Total", beside an age. It is a total only if it adds up


class RowKinds:
    """Sorts the rows beneath a census's header into members, headings, page breaks, notes and totals.

    A row is set aside only if it cannot be a member. An incomplete member stays, and is an error later.
    """

    def __init__(self, body: Sheet, header: Header, tranches: Sequence[str], sexes: Collection[str]) -> None:
        self.body, self.header, self.tranches = body, header, tranches
        self._statuses = known_codes("status")
        self._header_rows = {tuple(map(plain, row)) for row in header.rows}
        self._title_lines = {_wording(line) for line in header.title.splitlines()}
        self.kinds = np.zeros(len(body), np.int8)
        self.texts: dict[int, str] = {}  # of the rows set aside, by their places
        places, kind_of = np.flatnonzero(self._doubtful(sexes)), cache(self._kind)
        rows = zip(*(column.take(places).to_pylist() for column in body.columns), strict=True)
        for place, row in zip(places.tolist(), rows, strict=True):
            if kind := kind_of(row):
                self.kinds[place], self.texts[place] = kind, _joined(row)
        self.wrong_totals = self._wrong_totals()
        self.named_total = self.wrong_totals & (self.kinds == Row.TOTAL_OR_NAME)
        if self.named_total.any():
            self.kinds[self.named_total] = Row.MEMBER
            self.wrong_totals = self._wrong_totals()
        self.kinds[self.wrong_totals & (self.kinds == Row.UNLABELLED_TOTAL)] = Row.MEMBER
        self.members = self.kinds == Row.MEMBER

    def remarks(self) -> list[str]:
        """What the headings and notes say."""
        return list(
            dict.fromkeys(text for place, text in self.texts.items() if self.kinds[place] in (Row.HEADING, Row.NOTE))
        )

    def sections(self, field: str) -> np.ndarray | None:
        """For each member, the status or sex that the heading above names: "" for none. None if no heading does."""
        name = cache(status_named if field == "status" else sex_named)
        other = cache(sex_named if field == "status" else status_named)
        starts, named = [], [""]
        for place, text in self.texts.items():
            heading = self.kinds[place] == Row.HEADING
            if (heading and (name(text) or not other(text))) or self.kinds[place] == Row.NOTE:
                starts.append(place)
                named.append((heading and name(text)) or "")
        if not any(named):
            return None
        return np.array(named, object)[np.searchsorted(starts, np.flatnonzero(self.members))]

    def report(self, log: Log, verb: str) -> list[str]:
        """Warns of each row that might have been meant as a member, and returns a sentence on each kind of row.

        verb: what is done with members' rows and not with these, such as "valued".
        """
        if (wrong := self.wrong_totals & ~self.members).any():
            log.warn(
                Kind.CONFLICT,
                self.body.rows(wrong),
                f"the total is not the sum of the rows. {ADVICE}Check that no member is missing.",
            )
        if self.named_total.any():
            problem = (
                f'the row has the word "total" but is not the sum of other rows, so it was {verb} as a member. '
                f"{ADVICE}If it is a total, remove it."
            )
            log.warn(Kind.ASSUMED, self.body.rows(self.named_total), problem)
        counts = [int(found[1] or found[2]) for found in map(_COUNT.fullmatch, self.remarks()) if found]
        if len(counts) == 1 and counts[0] != self.members.sum():
            log.warn_that(
                Kind.CONFLICT,
                self.body.label,
                f"says that it has {counts[0]:,} members, but {self.members.sum():,} were found. "
                f"{ADVICE}Check that no member is missing.",
            )
        sentences = []
        for rows, what, doubtful in (
            (self.kinds == Row.HEADING, "a heading", False),
            (self.kinds == Row.PAGE_BREAK, "a page break or a repeated header", False),
            (self.kinds >= Row.TOTAL, "a totals row", True),
            (self.kinds == Row.NOTE, "a note", True),
        ):
            if rows.any():
                finding = Finding(Kind.ASSUMED, self.body.rows(rows), f"taken as {what}, and not {verb}.")
                sentences.append(str(finding))
                if doubtful:
                    log.warnings.append(finding)
        return sentences

    def _doubtful(self, sexes: Collection[str]) -> np.ndarray:
        """The rows that may not be members, chiefly those with no known sex. Only these are looked at one by one."""
        places, columns = self.header.places, self.body.columns
        doubtful = np.ones(len(self.body), bool)
        if "sex" in places:
            known = [text for text in columns[places["sex"]].unique().to_pylist() if plain(text) in sexes]
            doubtful = ~is_among(columns[places["sex"]], known)
        if doubtful.sum() > _MOST_SEARCHED:
            for field in {"date_of_birth", "age"} & set(places):
                doubtful &= ~matches(columns[places[field]], r"^\d")
        if "id" in places:
            doubtful |= matches(columns[places["id"]], _TOTAL_AS_ID)
        return doubtful

    def _kind(self, row: tuple[str, ...]) -> Row:
        cell = {field: row[place] for field, place in self.header.places.items()}
        filled, text = list(dict.fromkeys(filter(None, row))), _joined(row)
        if not plain(text) or tuple(map(plain, row)) in self._header_rows:
            return Row.PAGE_BREAK
        born = any(readings(cell.get("date_of_birth", "")))
        is_average = re.fullmatch(r"(?i)(average|mean):?", filled[0]) and not cell.get("sex") and not born
        if _COUNT.fullmatch(text) or is_average:
            return Row.NOTE
        id_, status = cell.get("id", ""), cell.get("status", "")
        if re.fullmatch(_TOTAL_AS_ID, id_):
            return Row.TOTAL
        personal = [cell.get(field, "") for field in ("sex", "date_of_birth")]
        has_status = plain(status) in self._statuses
        aged = born or bool(_AGE.fullmatch(cell.get("age", "")))
        is_named_sum = aged and not any(_TOTAL_WITH_AGE.search(each) for each in filled)
        if (
            _TOTAL.search(text)
            and not is_named_sum
            and all(not plain(each) or _TOTAL.search(each) for each in personal)
        ):
            someone = not _TOTAL.search(id_) and (id_ or has_status) and (cell.get("age") or (id_ and has_status))
            if someone:
                return Row.MEMBER
            return Row.TOTAL_OR_NAME if aged and any(map(self._may_be_name, filled)) else Row.TOTAL
        amounts = any(_FIGURE.fullmatch(cell.get(field, "")) for field in (*self.tranches, "salary"))
        is_short = len(filled) > 1 and len(filled[0].split()) <= 4
        if (aged and (amounts or is_short)) or (amounts and has_status):  # whatever the name looks like
            return Row.MEMBER
        if re.match(r"(\(\w\)|\[\d\]|[*†‡※]+) ?[^\W\d]+ ", filled[0]):  # a footnote, however commas have split it
            return Row.NOTE
        if amounts:
            return Row.MEMBER if id_ or status or any(personal) or cell.get("age") else Row.UNLABELLED_TOTAL
        birth = cell.get("age") or cell.get("date_of_birth", "")
        if len(filled) > 1 and (has_status or id_.isdigit() or _FIGURE.fullmatch(birth)):
            return Row.MEMBER if not _NOTE.match(text) else Row.NOTE
        return self._kind_of_text(filled)

    def _may_be_name(self, cell: str) -> bool:
        """Whether a cell has the word "total" beside one other word, which is not one that labels a total."""
        others = [word for word in re.findall(r"[^\W\d]+", cell.lower()) if word != "total"]
        if len(others) != 1 or not re.search(r"(?i)\btotal\b", cell):
            return False
        return not (_OF_A_TOTAL.fullmatch(others[0]) or others[0] in self._statuses or sex_named(others[0]))

    def _kind_of_text(self, filled: Sequence[str]) -> Row:
        """The kind of a row that has no age and no amount."""
        text, first = " ".join(filled), filled[0]
        if _PAGE.search(text) and not status_named(text):
            return Row.PAGE_BREAK
        if _wording(text) and _wording(text) in self._title_lines and not (status_named(text) or sex_named(text)):
            return Row.PAGE_BREAK
        if len(filled) == 1 and len(text.split()) <= 6 and len(text) > 1 and (status_named(text) or sex_named(text)):
            return Row.NOTE if _NOTE.match(text) and not re.match(r"(?i)status|section|categ", text) else Row.HEADING
        like_an_id = re.search(r"\d", first) and len(first.split()) < 3 and not re.search(r"[^\W\d]{4}.* ", first)
        if _NOTE.match(text) or (not like_an_id and (len(filled) == 1 or len(first.split()) > 2)):
            return Row.NOTE
        return Row.MEMBER

    def _wrong_totals(self) -> np.ndarray:
        """The totals that are not the sum of any run of members, or of those with one status, sex or group."""
        wrong, totals = np.zeros(len(self.body), bool), np.flatnonzero(self.kinds >= Row.TOTAL)
        if not len(totals):
            return wrong
        counted = (self.kinds == Row.MEMBER) | (self.kinds >= Row.TOTAL)
        edges = np.flatnonzero(self.kinds != Row.MEMBER)
        for name in self.tranches:
            values = np.full(len(self.body), np.nan)
            values[counted] = parse_numbers(self.body.where(counted), self.header.places[name])
            amounts = np.where(self.kinds == Row.MEMBER, np.nan_to_num(values), 0)
            running = np.cumsum(amounts)
            marks = np.unique([0, *running[edges], running[-1]])
            classes = np.array([running[-1], *self._sums_by_class(amounts)])
            for place in totals[~np.isnan(values[totals])]:
                stated, slack = values[place], 1 + 1e-6 * abs(values[place])
                if _GRAND.search(self.texts[place]):
                    agrees = min(abs(stated - running[place]), abs(stated - running[-1])) <= slack
                else:
                    ends = running[place] + np.array([-stated, stated])  # of the run above it, and the run below
                    between = np.searchsorted(marks, ends + slack, "right") - np.searchsorted(marks, ends - slack)
                    labelled = self.kinds[place] != Row.UNLABELLED_TOTAL
                    agrees = between[0] or (labelled and (between[1] or (np.abs(classes - stated) <= slack).any()))
                wrong[place] |= not agrees
        return wrong

    def _sums_by_class(self, amounts: np.ndarray) -> Iterator[float]:
        for field in {"status", "sex", "group"} & set(self.header.places):
            classes = self.body.columns[self.header.places[field]].dictionary_encode().indices.to_numpy()
            yield from np.bincount(classes, amounts)


def _joined(row: Sequence[str]) -> str:
    return unicodedata.normalize("NFKC", " ".join(dict.fromkeys(filter(None, row))))


def _wording(text: str) -> str:
    """A title as it recurs on each page, whatever the page's number."""
    return plain(_PAGE.sub("", text))
