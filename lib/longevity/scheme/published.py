"""Last year's published figures: checked against each other, and laid out as a results.json."""

from collections.abc import Iterator, Sequence
from typing import Any

from longevity.accounting.rates import BANDS
from longevity.errors import InputError, suggestion
from longevity.findings import Finding, Kind
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema.prior import PublishedSpec
from longevity.scheme.prior import figure_in

Figures = dict[str, Any]

_REMEASUREMENTS = ("experience", "demographic", "financial")
UNSPLIT = "actuarial"  # their sum, for a note that gave no more
# Each statement's lines, the last being the sum of the others.
STATEMENTS = {
    "reconciliation": (
        "opening", "service_cost", "interest", "benefits_paid", "past_service_cost", *_REMEASUREMENTS, "closing",
    ),
    "accounts.profit_or_loss": ("service_cost", "past_service_cost", "expenses", "net_interest", "total"),
    "accounts.other_comprehensive_income": (*_REMEASUREMENTS, "excess_return", "ceiling", "total"),
    "accounts.net_liability": (
        "opening", "profit_or_loss", "other_comprehensive_income", "employer_contributions", "closing",
    ),
    "accounts.assets": (
        "opening", "interest", "employer_contributions", "member_contributions", "benefits_paid", "expenses",
        "excess_return", "closing",
    ),
    "accounts.ceiling": ("opening", "interest", "remeasurement", "closing"),
    "accounts.next_year": ("service_cost", "net_interest", "expenses", "total"),
}  # fmt: skip
_BY_EMPLOYER = ("benefits_paid_by_employer", "settlements_paid_by_employer")
# The lines that a statement has only in a year that uses them.
OCCASIONAL = {
    "reconciliation": ("settlement", "settlement_payments", "transfers", UNSPLIT),
    "accounts.position": ("policies", "additional_liability"),
    "accounts.profit_or_loss": ("settlement",),
    "accounts.other_comprehensive_income": (UNSPLIT,),
    "accounts.net_liability": (*_BY_EMPLOYER, "transfers"),
    "accounts.assets": (*_BY_EMPLOYER, "settlement_payments", "transfers"),
}
POSITION = ("obligation", "assets", "ceiling_effect", "net_liability")
# One amount, wherever it may be given. The first place is where the pack looks for it.
_BALANCES = (
    ("accounts.position.obligation", "liability.total", "reconciliation.closing"),
    ("accounts.position.assets", "assets", "accounts.assets.closing"),
    ("accounts.position.ceiling_effect", "ceiling_effect", "accounts.ceiling.closing"),
    ("accounts.position.net_liability", "net_liability", "accounts.net_liability.closing"),
)
# Amounts that two statements share, and the sign that turns one into the other.
_SHARED = (
    ("accounts.profit_or_loss.total", "accounts.net_liability.profit_or_loss", 1),
    ("accounts.other_comprehensive_income.total", "accounts.net_liability.other_comprehensive_income", 1),
    *(
        (f"reconciliation.{name}", f"accounts.other_comprehensive_income.{name}", 1)
        for name in (*_REMEASUREMENTS, UNSPLIT)
    ),
    ("reconciliation.past_service_cost", "accounts.profit_or_loss.past_service_cost", 1),
    ("accounts.assets.excess_return", "accounts.other_comprehensive_income.excess_return", -1),
    ("accounts.assets.employer_contributions", "accounts.net_liability.employer_contributions", -1),
    ("accounts.ceiling.remeasurement", "accounts.other_comprehensive_income.ceiling", 1),
)
_SIGNS = "Check the amounts and their signs: a payment out or a gain is negative, and a cost or a loss is positive"
LARGEST_ROUNDING = 0.005  # of the liability


def published_figures(given: PublishedSpec, file: PackFile, minimum_funding: bool) -> Figures:
    """The figures that were given, and those that follow from them. Raises InputError if they do not agree.

    minimum_funding: whether there is such a requirement. If so, even a deficit may be affected by the asset ceiling.
    """
    book = _PublishedFigures(given, file, minimum_funding)
    for check in (book.unknown_lines, book.balances, book.sums, book.maturity):
        if problems := list(check()):
            raise InputError(*problems)
    return book.completed()


class _PublishedFigures:
    """The published figures, with the checks on them.

    A figure is named by its path, as in "accounts.assets.closing".
    """

    def __init__(self, given: PublishedSpec, file: PackFile, minimum_funding: bool) -> None:
        self.figures, self.file = given.model_dump(mode="json", exclude_defaults=True), file
        self.liability, self.minimum_funding = given.liability.total, minimum_funding

    def get(self, path: str) -> Any:
        return figure_in(self.figures, path.split("."))

    def set(self, path: str, value: Any) -> None:
        *parents, last = path.split(".")
        place = self.figures
        for key in parents:
            place = place.setdefault(key, {})
        place[last] = value

    def where(self, path: str) -> str:
        return self.file.where("prior", "published", *path.split("."))

    def adds_up(self, parts: Sequence[float], total: float) -> bool:
        """Whether some parts add up to a total.

        Each may be out by half of the unit to which they all seem to be rounded.
        """
        amounts = [amount for amount in (*parts, total) if amount]
        unit = max(10**power for power in range(10) if not power or all(a % 10**power == 0 for a in amounts))
        return abs(sum(parts) - total) <= min(unit * len(amounts) / 2, LARGEST_ROUNDING * self.liability)

    def unknown_lines(self) -> Iterator[Finding]:
        for path, lines in (STATEMENTS | {"accounts.position": POSITION}).items():
            known = (*lines, *OCCASIONAL.get(path, ()))
            for name in self.get(path) or {}:
                if name not in known:
                    yield Finding(Kind.INVALID, self.where(f"{path}.{name}"), f"unknown key. {suggestion(name, known)}")

    def balances(self) -> Iterator[Finding]:
        """Checks that the balance sheet agrees wherever it is given, and gathers it under `accounts.position`."""
        for places in (*_BALANCES, ("accounts.asset_classes", "asset_classes")):
            given = [place for place in places if self.get(place) is not None]
            for other in given[1:]:
                if self.get(other) != self.get(given[0]):
                    yield Finding(
                        Kind.CONFLICT,
                        self.where(other),
                        f"this differs from `{given[0]}`. Make them the same, or remove one.",
                    )
            if given:
                self.set(places[0], self.get(given[0]))
        position = self.get("accounts.position")
        if "assets" not in position:
            if len(position) > 1 or self.get("accounts.asset_classes"):
                yield Finding(
                    Kind.MISSING, self.where("assets"), "this key is missing, and the other balances need it. Add it."
                )
            return
        parts = [self.liability, -position["assets"], position.get("ceiling_effect", 0.0)]
        if "net_liability" in position and not self.adds_up(parts, position["net_liability"]):
            yield Finding(
                Kind.CONFLICT,
                self.where("net_liability"),
                f"the liability, less the assets, plus `ceiling_effect` is "
                f"{sum(parts):,.0f}, not {position['net_liability']:,.0f}. Check each; a net asset is negative.",
            )
        elif position.keys() & {"net_liability", "ceiling_effect"} or (sum(parts) >= 0 and not self.minimum_funding):
            position.setdefault("ceiling_effect", 0.0)
            position.setdefault("net_liability", sum(parts))

    def sums(self) -> Iterator[Finding]:
        """Checks that each whole statement adds up, and that the amounts which two statements share are equal."""
        for balance, _, closing in _BALANCES:
            if self.get(closing.replace("closing", "opening")) is not None and self.get(balance) is not None:
                self.set(closing, self.get(balance))
        splits = {"liability.by_status": "liability.total", "accounts.asset_classes": "accounts.position.assets"}
        for path, whole in splits.items():
            parts = list((self.get(path) or {}).values())
            if parts and not self.adds_up(parts, self.get(whole)):
                place = "asset_classes" if path.endswith("classes") and self.get("asset_classes") else path
                yield Finding(
                    Kind.CONFLICT,
                    self.where(place),
                    f"these add up to {sum(parts):,.0f}, not {self.get(whole):,.0f}. Check each.",
                )
        for path, lines in STATEMENTS.items():
            if self.is_whole(path):
                parts = [amount for name, amount in self.get(path).items() if name != lines[-1]]
                if not self.adds_up(parts, total := self.get(path)[lines[-1]]):
                    spare = "opening" if "opening" in lines else "total"
                    yield Finding(
                        Kind.CONFLICT,
                        self.where(path),
                        f"the lines add up to {sum(parts):,.0f}, not {total:,.0f}. {_SIGNS}. To "
                        f"give only some lines, leave out `{spare}`.",
                    )
        for first, second, sign in _SHARED:
            one, other = self.get(first), self.get(second)
            if one is not None and other is not None and not self.adds_up([sign * one], other):
                yield Finding(
                    Kind.CONFLICT,
                    self.where(second),
                    f"to agree with `{first}`, this should be {sign * one:,.0f}, not {other:,.0f}. {_SIGNS}.",
                )

    def maturity(self) -> Iterator[Finding]:
        """Checks that the maturity profile has this year's bands, and adds up to the liability."""
        bands = self.get("maturity") or []
        starts, values = [band["first"] for band in bands], [band["present_value"] for band in bands]
        ours = [start + 1 for start in BANDS]
        if starts != ours[: len(starts)]:
            yield Finding(
                Kind.INVALID, self.where("maturity"), f"the bands must start in years {ours}, as this year's do."
            )
        elif bands and not self.adds_up(values, self.liability):
            yield Finding(
                Kind.CONFLICT,
                self.where("maturity"),
                f"the present values add up to {sum(values):,.0f}, not to `liability`.",
            )

    def is_whole(self, path: str) -> bool:
        """Whether a statement is given in full.

        One with no opening balance or no total gives only some of its lines.
        """
        given, lines = self.get(path) or {}, STATEMENTS[path]
        return lines[-1] in given and ("opening" in given if "opening" in lines else len(given) > 1)

    def completed(self) -> Figures:
        """The figures, with nil for each line that a whole statement leaves out."""
        for path, lines in STATEMENTS.items():
            if self.is_whole(path):
                unknown = dict.fromkeys(_REMEASUREMENTS if UNSPLIT in self.get(path) else ())
                self.set(path, dict.fromkeys(lines, 0.0) | unknown | self.get(path))
        if self.get("accounts.position.assets") is None:
            del self.figures["accounts"]["position"]
        moved = ("assets", "asset_classes", "ceiling_effect", "net_liability", "expected_benefits")
        return {key: value for key, value in self.figures.items() if key not in moved and value != {}}
