"""Rerunning an output folder's inputs, to see whether its figures still stand."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from longevity.errors import InputError, listing
from longevity.files import Log, Override
from longevity.findings import Finding, Kind
from longevity.storage.folders import has_changed, read_manifest
from longevity.storage.jsonfile import damaged
from longevity.storage.outputs import FILES, read_stored
from longevity.version import __version__

Rerun = Callable[[Path, list[Override], Log, bool], Mapping[str, Any]]
"""Gives the results of a pack.yaml with these overrides, and notes in the log each input that it reads.

The last argument says that the folder is a group's, so that the file is a group.yaml.
"""

TOLERANCE = 1e-9  # another processor may differ in the last digits


@dataclass(frozen=True)
class Verification:
    """The result of rerunning an output folder."""

    differences: list[str] | None  # figures that no longer agree; None if they could not be rerun
    changed_inputs: list[str]
    edited_outputs: list[str]
    notes: list[str]
    outputs_checked: bool  # whether there was a record to check the files against
    other_release: bool

    @property
    def agrees(self) -> bool:
        return self.differences == [] and self.outputs_checked and not self.edited_outputs


def verify(folder: Path, rerun: Rerun, pack_file: Path | None = None) -> Verification:
    """Reruns a folder's pack.yaml and compares every figure, and checks the inputs and outputs against the manifest."""
    recorded, manifest = read_stored(folder, str(folder), "results.json", Log()), read_manifest(folder)
    edited = [name for name, digest in manifest.get("files", {}).items() if has_changed(folder / name, digest)]
    if not isinstance(recorded.get("inputs"), dict) or "liability" not in recorded:
        raise damaged(f"{folder}/results.json")
    release = _release(recorded.get("version"))
    notes, is_group = list(release), "group" in recorded
    checked = set(["results.json"] if is_group else FILES) <= set(manifest.get("files", {}))
    if not checked:
        notes.append(
            "The output files could not be checked, since manifest.json is missing or damaged. Restore it from a copy."
        )
    if pack_file is None and (lost := _from_memory(manifest)):
        notes.append(
            f"These inputs were given as Python objects, and were not kept: {listing(lost)}. To rerun the folder, "
            "write them to files, and name their pack.yaml with --pack-file."
        )
        inputs = manifest.get("inputs", {})
        changed = [Path(path).name for path, digest in inputs.items() if has_changed(Path(path), digest)]
        return Verification(None, changed, edited, notes, checked, bool(release))
    overrides = _overrides(folder, manifest)
    if overrides:
        keys = [".".join(override.key) for override in overrides]
        notes.append(f"The run overrode these settings of its pack.yaml, and so does the rerun: {listing(keys)}.")
    elif manifest.get("changed"):
        notes.append("Settings were changed in a notebook before it was saved, and the rerun is without those changes.")

    log = Log()
    before, now = recorded.get("inputs", {}), log.checksums
    path = _pack_file(folder, [pack_file] if pack_file else [folder / name for name in manifest.get("pack_file", [])])
    try:
        results = rerun(path, overrides, log, is_group)
    except InputError as error:
        causes = [Finding.sentence(Kind.STALE, str(folder), note) for note in release]
        for name in now:
            if before.get(name) != now[name]:
                causes.append(Finding.sentence(Kind.STALE, name, f"{name} has changed since the run."))
        raise InputError(*causes, *error.findings) from None
    not_figures = ("inputs", "inputs_read", "version", "warnings", "reviewed", "format")
    figures = {key: value for key, value in recorded.items() if key not in not_figures}
    if recorded["format"] == 1 and not is_group:
        results = _with_movement_as_in_format_1(results)
    differences = list(_differences(figures, results, "", TOLERANCE * 1e-3 * results["liability"]["total"]))
    changed = [name for name in before | now if before.get(name) != now.get(name)]
    return Verification(differences, changed, edited, notes, checked, bool(release))


def _with_movement_as_in_format_1(results: Mapping[str, Any]) -> Mapping[str, Any]:
    """Format 1 counts the members whom an event moved among those who joined or left."""
    lines = dict(results.get("membership_movement", {}))
    for part, whole in (("transferred_in", "joined"), ("settled", "left"), ("transferred_out", "left")):
        if part in lines:
            lines[whole] = {status: rows + lines[part][status] for status, rows in lines[whole].items()}
    return {**results, "membership_movement": lines}


def _release(version: object) -> list[str]:
    """A note, if another release made the folder."""
    if version == __version__:
        return []
    then, now = ([int(part) for part in re.findall(r"\d{1,9}", str(text))] for text in (version, __version__))
    which = "an earlier" if then < now else "another"
    return [
        f"The folder was made by {which} release, longevity {version}, and this is {__version__}. A difference may "
        "come from a change between the two."
    ]


def _overrides(folder: Path, manifest: dict[str, Any]) -> list[Override]:
    """The overrides that the run used.

    There are none if it had data from memory: a new pack.yaml must then say it all.
    """
    if manifest.get("memory"):
        return []
    try:
        return [
            Override(tuple(map(str, each["key"])), each["was"], each["now"]) for each in manifest.get("overrides", [])
        ]
    except (KeyError, TypeError):
        raise damaged(f"{folder}/manifest.json") from None


def _from_memory(manifest: dict[str, Any]) -> list[str]:
    data = manifest.get("memory", [])
    return ["the settings", *data] if manifest.get("pack_file") == [] else data


def _pack_file(folder: Path, places: list[Path]) -> Path:
    for place in places:
        if place.is_file():
            return place
    if places:
        where = f"its pack.yaml is no longer at {places[-1]}"
    else:
        where = "it has no manifest.json to say where its inputs are"
    raise InputError.that(Kind.MISSING, str(folder), f"cannot be rerun: {where}. Name the file with --pack-file.")


def _differences(old: Any, new: Any, key: str, negligible: float) -> Iterator[str]:
    """A line for each recorded figure with which the rerun disagrees.

    A field that only the rerun has is no difference, since later releases add fields. Nor is a figure that the rerun
    withholds because it describes too few members.
    """
    if new is None and re.fullmatch(r"membership\.\w+\.(pension|age)|risk\..*\.material", key):
        return
    if old is None and re.fullmatch(r"membership\.\w+\.age", key):  # release 1.0.0 gave none without a pension
        return
    if key == "risk.proxy":  # how the figures were found, which is no figure
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from _differences(value, new.get(name), f"{key}.{name}".lstrip("."), negligible)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], f"{key}.{place}", negligible)
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=min(negligible, 1e-6)):
            yield f"{key}: was {old:,.10g}, now {new:,.10g}"
    elif old != new:
        yield f"{key}: was {str(old)[:60]}, now {str(new)[:60]}"
