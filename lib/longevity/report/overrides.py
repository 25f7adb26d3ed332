"""The settings that were overridden for a run, in the words of the report's reader."""

from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

from longevity.inputs.settings.kinds import Holds, Setting, settings_in
from longevity.report.formats import counted, figure, rate
from longevity.report.phrases import capital
from longevity.report.points import dates_in_words, setting_in_words
from longevity.scheme.scheme import Scheme

# Keys, and parts of keys, whose own words would mean little to a reader.
NAMES = {
    "risk.paths": "number of simulated paths",
    "risk.seed": "seed of the simulation's random numbers",
    "members": "membership data",
    "multiplier": "multiplier on death rates",
    "long_term": "long-term rate",
    "male": "men",
    "female": "women",
}
PERCENTAGES = {
    Holds.DISCOUNT_RATE, Holds.INFLATION, Holds.GROWTH, Holds.FLOOR, Holds.CAP, Holds.MARGIN, Holds.DECLARED_RISE,
    Holds.VOLATILITY, Holds.IMPROVEMENT, Holds.DECREMENT, Holds.SHARE, Holds.PERCENTAGE, Holds.LOADING,
    Holds.MULTIPLIER,
}  # fmt: skip


def overrides_in_words(scheme: Scheme) -> list[list[str]]:
    """For each override: the setting, its value in the settings file, and the value used.

    Overrides under `report` are left out, since they change no figure and the reader can see them.
    """
    rows = []
    percentages = [setting for setting in settings_in(scheme.spec) if setting.holds in PERCENTAGES]
    for override in scheme.provenance.overrides:
        if override.key[0] == "report":
            continue
        values = [_value(value, override.key, percentages) for value in (override.was, override.now)]
        rows.append([capital(_name(override.key)), *values])
    return rows


def _name(key: tuple[str, ...]) -> str:
    """A setting's key, in words."""
    if ".".join(key) in NAMES:
        return NAMES[".".join(key)]
    parts = list(key)
    if "events" in key or key[0] in ("hedges", "members"):  # lists, which a reader counts from 1
        parts[1:3] = [f"number {int(part) + 1}" if part.isdecimal() else part for part in key[1:3]]
    return setting_in_words(".".join([parts[0], *(NAMES.get(part, part) for part in parts[1:])]))


def _value(value: Any, key: tuple[str, ...], percentages: list[Setting]) -> str:
    """A setting's value, in words. It is written as a percentage if its key is among `percentages`."""
    if value is None:
        return "not given"
    if key[0] == "narrative":
        return "text"
    if key[0] in ("hedges", "accounts") and key[-1] == "members":  # the pack names no member
        return counted(len(value) if isinstance(value, list) else 1, "member")
    if isinstance(value, dict):
        parts = [f"{name.replace('_', ' ')}: {_value(item, (*key, name), percentages)}" for name, item in value.items()]
        return f"({'; '.join(parts)})"
    if isinstance(value, list):
        return ", ".join(_value(item, (*key, str(place)), percentages) for place, item in enumerate(value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    with suppress(ValueError):
        number = float(value)
        in_use = [each.value for each in percentages if each.key[: len(key)] == key[: len(each.key)]]
        if in_use and (abs(number) < 1 or number in in_use):
            return rate(number)
        if key == ("risk", "paths") or (key[0] == "accounts" and abs(number) >= 10_000):
            return figure(number, 0)
    path = PureWindowsPath(str(value))
    return path.name if path.anchor else dates_in_words(str(value))  # private folders stay out of the pack
