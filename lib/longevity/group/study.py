"""`GroupStudy`: a group's results, from its plans' output folders."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import numpy as np

from longevity.checks.review import SortedWarnings
from longevity.errors import InputError, suggestion
from longevity.files import Log, long_path, named_path
from longevity.findings import ADVICE, Finding, Kind
from longevity.group.plans import Figures, Plan, PlanReader, unless_damaged
from longevity.group.translation import added, pays_pensions, translated
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema.group import GroupFileSpec
from longevity.inputs.sources import Sources
from longevity.scheme.attachments import read_logo, read_narrative
from longevity.storage.jsonfile import jsonable
from longevity.storage.outputs import GROUP_FORMAT, write_group
from longevity.version import __version__


def load_group(path: str | Path) -> "GroupStudy":
    """Read a group.yaml and the output folders that it names. Every problem is reported in one `InputError`."""
    return GroupStudy(PackFile.read(named_path(path)))


class GroupStudy:
    """Several plans at one date, in one currency. `load_group` and `sample_group` make one.

    plans: the plans. Each has its `name`, its exchange `rates`, and its own `results` in its own currency.
    """

    def __init__(self, file: PackFile, log: Log | None = None) -> None:
        self.file, self.settings = file, file.validated(GroupFileSpec)
        sources = Sources(file, log=log)
        self.log = sources.log
        self.log.include(file.log)
        read = PlanReader(self.settings, file, sources)
        self.plans, self.prior, self.currency = read.plans, read.prior, read.currency
        self.start, self.end = read.start, read.end
        self.narrative = {key: read_narrative(text, sources) for key, text in self.settings.narrative.items()}
        self.logo = read_logo(self.settings.report.logo, sources) if self.settings.report.logo else None

        with_movements = bool(self.prior) or any("reconciliation" in plan.results for plan in self.plans)
        self.amounts: dict[str, Figures] = {}
        self._entries: dict[str, Figures] = {}
        for plan in self.plans:
            with unless_damaged(plan.name):
                self.amounts[plan.name] = translated(plan, with_movements)
                self._entries[plan.name] = _described(plan) | self.amounts[plan.name]
        self._offset = self._settled_net()
        self.review = SortedWarnings([*self.log.warnings, *self._doubts()], self.settings.reviewed)

    @property
    def warnings(self) -> list[str]:
        """Messages about doubtful inputs, apart from those that group.yaml marks as `reviewed`."""
        return list(self.review.warnings)

    def results(self) -> Figures:
        """The contents of results.json."""
        total, entries = added(self.amounts.values()), self._entries
        position = total["position"]
        position["offset"] = self._offset
        for side in ("net_asset", "net_liability"):
            position[side] = max(position[side] - self._offset, 0.0)
        bands = _in_order(total.pop("maturity"))
        le01, hedged = total["le01"]["total"], total["hedged_le01"]
        simulated = self.settings.group.simulated or any(entry["simulated"] for entry in entries.values())
        results = {
            "format": GROUP_FORMAT,
            "version": __version__,
            "group": {"name": self.settings.group.name, "currency": self.currency, "simulated": simulated},
            "valuation_date": self.end.isoformat(),
            "opening_date": self.start and self.start.isoformat(),
            "hedge_ratio": hedged / le01 if le01 else None,
            "var_if_populations_move_together": total.pop("var"),
            **total,
            "maturity": bands,
            "assumptions": _averages(entries),
            "plans": deepcopy(entries),
            "warnings": self.warnings,
            "reviewed": self.review.reviewed,
            "inputs": dict(sorted(self.log.checksums.items())),
        }
        return jsonable(results)

    def save(self, folder: str | Path | int) -> list[str]:
        """Write results.json, so that the folder can be next year's `prior`. Returns notes on anything set aside."""
        formats = self.settings.report.formats
        return write_group(long_path(named_path(folder)), self.results(), self.file.path, self.log.files, formats)

    def _settled_net(self) -> float:
        """The amount of surplus that is set against deficits (IAS 19.131)."""
        offset, seen = 0.0, set[str]()
        current = [plan.name for plan in self.plans if not plan.left]
        for place, entry in enumerate(self.settings.settled_net):
            where = self.file.where("settled_net", place, "plans")
            for name in entry.plans:
                if name not in current:
                    problem = f"the group has no plan '{name}' at its year-end. {suggestion(name, current)}"
                    raise InputError.at(Kind.INVALID, where, problem)
                if name in seen:
                    raise InputError.at(Kind.CONFLICT, where, f"'{name}' is named twice. Name each plan once.")
                seen.add(name)
            together = added(self.amounts[name]["position"] for name in entry.plans)
            offset += min(together["net_asset"], together["net_liability"])
        return offset

    def _doubts(self) -> Iterator[Finding]:
        for name, entry in self._entries.items():
            movements = [entry.get("reconciliation", {}), entry.get("accounts", {}).get("net_liability", {})]
            if "assets" in entry["lacks"]:
                words = (
                    f"its assets were not given, so it is counted as having none. {ADVICE}Give its `accounts.assets`."
                )
                yield Finding(Kind.MISSING, name, words)
            if any("restated" in lines for lines in movements):
                words = (
                    "it opens with other figures than those in last year's group pack, so the difference has a line of "
                    f"its own. {ADVICE}Check that the plan's `prior` is the folder that last year's group pack used."
                )
                yield Finding(Kind.CONFLICT, name, words)
            if "not_analysed" in movements[0] and "reconciliation" not in entry["lacks"] and not entry["left"]:
                words = (
                    f"its reconciliation does not add up, so the rest is shown as not analysed. {ADVICE}Make it again."
                )
                yield Finding(Kind.CONFLICT, name, words)

    def __repr__(self) -> str:
        return f"<GroupStudy: {self.settings.group.name} at {self.end}, with {len(self.plans)} plans>"


def _described(plan: Plan) -> Figures:
    """The part of a plan's entry in results.json that is not added up."""
    results, risk = plan.results, plan.results.get("risk", {})
    population = risk.get("population", {}).get("name", "")
    return {
        "scheme": results.get("scheme", {}).get("name"),
        "region": plan.region,
        "currency": plan.currency,
        "exchange_rates": plan.rates._asdict() if results else None,
        "joined": plan.joined,
        "left": plan.left,
        "version": results.get("version"),
        "simulated": bool(results.get("scheme", {}).get("simulated")) or "simulated" in population.casefold(),
        "open_warnings": len(results.get("warnings", [])),
        "var_is_implausible": bool(risk.get("implausible")),
        "lacks": _lacking(plan),
        "assumptions": {} if plan.left else _assumptions(results),
    }


def _lacking(plan: Plan) -> list[str]:
    """The parts of the note that the plan's folder cannot supply."""
    results, accounts = plan.results, plan.results.get("accounts", {})
    has = {"reconciliation": "reconciliation" in results, "movements": "net_liability" in accounts}
    if not plan.left:
        position = accounts.get("position", {})
        in_surplus = position.get("net_liability", 0) < 0
        has |= {
            "assets": bool(position),
            "ceiling": not in_surplus or "ceiling_basis" in accounts or bool(position.get("ceiling_effect")),
            "asset_classes": bool(accounts.get("asset_classes")) or position.get("assets") == 0,
            "expected_contributions": "expected_contributions" in results,
            "next_year": "next_year" in accounts,
            "var": "risk" in results or not pays_pensions(results),
        }
    return [name for name, present in has.items() if not present]


def _assumptions(results: Figures) -> dict[str, float]:
    """The assumptions that the plan uses. A life expectancy is named by its sex and age, as in "male at 65"."""
    rates = results.get("assumptions", {})
    found = {name: rates.get(name) for name in ("discount_rate", "inflation", "salary_growth")}
    found["duration"] = results.get("duration", {}).get("total")
    if pays_pensions(results):
        age, _, younger = (results.get("method", {}).get("life expectancy ages") or "65 and 45").partition(" and ")
        for sex, years in results.get("life_expectancy", {}).items():
            found |= {f"{sex} at {age}": years["now"], f"{sex} at {age}, now aged {younger}": years["future"]}
    return {name: value for name, value in found.items() if value is not None}


def _averages(entries: dict[str, Figures]) -> Figures:
    """Each assumption's range, and its mean weighted by the obligation, over the plans that use it (IAS 19.144)."""
    found = {}
    for name in dict.fromkeys(name for entry in entries.values() for name in entry["assumptions"]):
        users = [entry for entry in entries.values() if name in entry["assumptions"]]
        values = [entry["assumptions"][name] for entry in users]
        weights = [entry["liability"]["total"] for entry in users]
        mean = np.average(values, weights=weights if any(weights) else None)
        found[name] = {"average": mean, "low": min(values), "high": max(values)}
    return found


def _in_order(bands: Figures) -> Figures | None:
    """The group's maturity profile, or None if the plans' bands overlap and so cannot be added."""
    years = {band: (int(band.partition("-")[0]), float(band.partition("-")[2] or "inf")) for band in bands}
    ordered = sorted(bands, key=years.__getitem__)
    if any(years[earlier][1] >= years[later][0] for earlier, later in pairwise(ordered)):
        return None
    return {band: bands[band] for band in ordered}
