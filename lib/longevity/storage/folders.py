"""Replacing what we wrote in a folder, all or nothing, and leaving everything else alone.

New files are built in a staging folder. Only when all are complete are they copied into the folder, so that they take
its permissions, and swapped in by renames that are undone on any failure. A manifest records what we wrote, so that
nothing else is ever replaced or removed.
"""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import psutil

from longevity.errors import InputError, listing
from longevity.files import checksum, long_path
from longevity.findings import Kind
from longevity.storage.jsonfile import write_json
from longevity.storage.keeping import FolderIdentity, place_to_keep
from longevity.version import __version__

MANIFEST = "manifest.json"


@dataclass
class Staging:
    """A folder in which new files are built before they are published.

    path: where to write them.
    details: further entries for the manifest.
    notes: filled once they are published, with a sentence for anything that was set aside or removed.
    """

    path: Path
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def origin(pack_file: Path | None, folder: Path) -> dict[str, Any]:
    """The manifest's record of the release, and of where pack.yaml is.

    The path is given both relative to the folder and in full, so that it is found whether or not the two move together.
    """
    if pack_file is None:
        return {"pack_file": [], "version": __version__}
    places = [str(pack_file.resolve())]
    if pack_file.resolve().anchor == folder.resolve().anchor:
        places.insert(0, Path(os.path.relpath(pack_file.resolve(), folder.resolve())).as_posix())
    return {"pack_file": places, "version": __version__}


def is_current(folder: Path, pack_file: Path, needed: Sequence[str]) -> bool:
    """Whether the folder has these files, intact, from this release and this pack.yaml's present inputs."""
    manifest = read_manifest(folder)
    if manifest.get("version") != __version__ or manifest.get("changed", True):
        return False
    if manifest.get("pack_file", [])[-1:] != [str(pack_file.resolve())] or not set(needed) <= set(manifest["files"]):
        return False
    recorded = manifest.get("inputs", {}) | {folder / name: digest for name, digest in manifest["files"].items()}
    return not any(has_changed(Path(path), digest) for path, digest in recorded.items())


def check_not_prior(folder: Path, prior: str | None) -> None:
    """Refuses to write this year's output over last year's folder."""
    if prior and same_place(folder, Path(prior)):
        raise InputError.that(
            Kind.CONFLICT, str(folder), "is last year's folder, named as `prior`. Choose a new folder for this year."
        )


def check_not_inputs(folder: Path, inputs: Iterable[str | Path], manifest: str = MANIFEST) -> None:
    """Refuse a folder in which something that an earlier run wrote is now an input."""
    ours = [folder / name for name in read_manifest(folder, manifest).get("files", {})]
    for path in map(Path, inputs):
        if any(same_place(path.resolve().parent, file.parent) and same_place(path, file) for file in ours):
            raise InputError.that(
                Kind.CONFLICT,
                str(path),
                f"is an input, and writing to {folder} would replace or move it. Choose another folder for the "
                "output, or use a copy of the file.",
            )


def same_place(one: Path, other: Path) -> bool:
    """Whether two paths are the same thing, even through a link, a second mount or a disk that ignores case."""
    try:
        return one.samefile(other)
    except OSError:
        return one.resolve() == other.resolve()


def read_manifest(folder: Path, name: str = MANIFEST) -> dict[str, Any]:
    """The folder's manifest.

    It is empty if there is none, if it is damaged, or if it names a file outside the folder.
    """
    with suppress(OSError, ValueError, AttributeError, KeyError, TypeError, RuntimeError):
        manifest = json.loads((folder / name).read_bytes())
        inside = all((folder / file).parent.resolve().is_relative_to(folder.resolve()) for file in manifest["files"])
        kinds = {"files": dict, "inputs": dict, "pack_file": list, "memory": list, "formats": list}
        sound = all(
            isinstance(manifest[key], kind) and all(isinstance(item, str) for item in manifest[key])
            for key, kind in kinds.items()
            if key in manifest
        )
        if manifest["written_by"] == "longevity" and inside and sound:
            return manifest
    return {}


@contextmanager
def publishing(folder: Path, manifest: str = MANIFEST, expected: Sequence[str] = ()) -> Iterator[Staging]:
    """Gives a staging folder to write into, and then replaces the earlier files in `folder`, all or nothing.

    expected: files that will be written, so that a clash with the user's own files is found before the work.
    """
    folder = long_path(folder).resolve()
    if folder.exists() and not folder.is_dir():
        raise InputError.that(Kind.INVALID, str(folder), "is a file. Choose a folder for the output.")
    recover(folder)
    _check_ours(folder, expected, manifest)
    try:
        work = _make_work(folder)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError.that(
            Kind.UNREADABLE,
            str(folder),
            f"cannot be written to ({error.strerror}). Choose another folder for the output.",
        ) from None
    try:
        check_closed(folder, manifest)
        staging = Staging(work / "new")
        staging.path.mkdir()
        yield staging
        _swap(work, folder, manifest, staging)
    finally:
        _undo(work, folder)


def check_closed(folder: Path, manifest: str = MANIFEST) -> None:
    """Refuses a folder in which a file is open.

    Windows will not replace one that Excel, Word or a PDF reader has open.
    """
    if names := [name for name in read_manifest(folder, manifest).get("files", {}) if _is_open(folder / name)]:
        verb, it = ("is", "it") if len(names) == 1 else ("are", "them")
        raise InputError.sentence(
            Kind.UNREADABLE,
            str(folder),
            f"{listing(names)} in {folder} {verb} open in another program, perhaps a colleague's: close {it}, and run "
            "this again.",
        )


def write_file(path: Path, content: bytes, inputs: Iterable[str | Path]) -> None:
    """Write one file, whole or not at all, with the permissions that new files have in its folder."""
    target = long_path(path).resolve()
    outputs = [target.parent / name for name in read_manifest(target.parent).get("files", {})]
    for files, what in ((inputs, "an input"), (outputs, "part of an output folder")):
        if any(same_place(target, Path(file)) for file in files):
            raise InputError.that(Kind.CONFLICT, str(path), f"is {what}. Choose another name for the file.")
    if target.is_file() and _is_open(target):
        raise InputError.that(Kind.UNREADABLE, str(path), "is open in another program: close it, and run this again.")
    incoming = target.with_name(f"{_prefix(target)}{secrets.token_hex(3)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        incoming.write_bytes(content)
        incoming.replace(target)
    except OSError as error:
        raise InputError.that(
            Kind.UNREADABLE, str(path), f"cannot be written ({error.strerror}). Choose another name or folder."
        ) from None
    finally:
        with suppress(OSError):
            incoming.unlink()


def _is_open(path: Path) -> bool:
    if not (os.access(path, os.R_OK) and os.access(path.parent, os.W_OK)):
        return False
    try:
        path.open("rb+" if os.access(path, os.W_OK) else "rb").close()
        os.rename(path, path)  # noqa: PTH104
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EBUSY, errno.ETXTBSY)
    return False


def copy_contents(source: Path, target: Path) -> None:
    """Copies a folder's contents.

    Unlike with `shutil.copytree`, they get the permissions that new files have in `target`.
    """
    target.mkdir(parents=True, exist_ok=True)
    for path in sorted(source.rglob("*")):
        if path.is_dir():
            (target / path.relative_to(source)).mkdir(exist_ok=True)
        else:
            shutil.copyfile(path, target / path.relative_to(source))


def recover(folder: Path) -> None:
    """Clear up after a run that was killed, putting the earlier files back if it was part-way through its swap."""
    for parent in (folder.parent, folder):
        with suppress(FileNotFoundError, PermissionError, NotADirectoryError):
            for work in sorted(parent.iterdir()):  # a journal is undone before its incoming files are removed
                process = work.name.removeprefix(_prefix(folder)).partition("-")[0]
                if work.name.startswith(_prefix(folder)) and process.isdecimal() and not is_running(int(process)):
                    _undo(work, folder)


def is_running(process: int) -> bool:
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _prefix(folder: Path) -> str:
    return f".{folder.name[:100]}.longevity-"


def _make_work(folder: Path) -> Path:
    """Makes a private folder to work in: beside the output folder if a rename can go between them, or else inside it.

    Only trying shows whether Windows allows a folder to be made, and `tempfile.mkdtemp` would try for ever.
    """
    name = f"{_prefix(folder)}{os.getpid()}-{secrets.token_hex(3)}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    if not folder.exists():
        (folder.parent / name).mkdir(0o700)
        return folder.parent / name
    (folder / name).mkdir(0o700)  # which also shows, before the work, that the folder can be written to
    with suppress(OSError):
        return (folder / name).rename(folder.parent / name)
    return folder / name


def _incoming(work: Path, folder: Path) -> Path:
    """The place inside the output folder to which the new files are copied just before the swap."""
    return folder / f"{work.name}+"


def _check_ours(folder: Path, names: Sequence[str], manifest: str) -> dict[str, str]:
    """Refuses to replace a file that the manifest does not list. Returns the checksums of those that it does list."""
    found = read_manifest(folder, manifest)
    ours = {*found["files"], manifest} if found else set()
    present = [name for name in (*names, manifest) if os.path.lexists(folder / name)]
    if foreign := [name for name in present if name not in ours or (folder / name).is_dir()]:
        raise InputError.that(
            Kind.CONFLICT,
            str(folder),
            f"already holds {listing(foreign)}, which longevity did not write and will not replace. "
            "Choose another folder for the output, or move what is there.",
        )
    return found.get("files", {})


def _swap(work: Path, folder: Path, manifest: str, staging: Staging) -> None:
    """Replaces the earlier files with the staged ones. The moves are first written to a journal, so they can be undone.

    An earlier file that has been edited is kept under another name. Results for another date or scheme are all kept.
    """
    check_closed(folder, manifest)
    new = staging.path
    files = {path.relative_to(new).as_posix(): checksum(path) for path in sorted(new.rglob("*")) if path.is_file()}
    files.pop(manifest, None)
    write_json(new / manifest, {**staging.details, "format": 1, "written_by": "longevity", "files": files})
    recorded = _check_ours(folder, list(files), manifest)
    earlier = {name: digest for name, digest in recorded.items() if (folder / name).is_file()}
    check_not_inputs(folder, staging.details.get("inputs", ()), manifest)
    moves = []
    if "results.json" in earlier and (keep := _keep_another(work, folder, staging)):
        moves = [(folder / name, keep / name) for name in (manifest, *earlier)]
        earlier = {}
    elif (folder / manifest).exists():
        moves = [(folder / manifest, work / "old" / manifest)]
    for name, digest in earlier.items():
        if (actual := checksum(folder / name)) != digest:
            kept = PurePosixPath(name).with_stem(f"{PurePosixPath(name).stem}.edited-{actual[:8]}")
            staging.notes.append(f"{name} had been edited, so it is kept as {kept}.")
            moves.append((folder / name, folder / kept))
        else:
            moves.append((folder / name, work / "old" / name))
    if stale := sorted(earlier.keys() - files.keys()):
        staging.notes.append(f"Removed the earlier run's {listing(stale)}, which would not match these results.")
    incoming = _incoming(work, folder)
    copy_contents(new, incoming)
    moves += [(incoming / name, folder / name) for name in (*files, manifest)]
    for name in files:
        with (incoming / name).open("rb+") as file:
            os.fsync(file.fileno())  # a full disk may show only now
    write_json(work / "journal.part", [[str(source), str(target)] for source, target in moves])
    (work / "journal.part").replace(work / "journal.json")
    for source, target in moves:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    (work / "journal.json").unlink()


def _keep_another(work: Path, folder: Path, staging: Staging) -> Path | None:
    """The folder to which the earlier results are moved if they are for another date or scheme, and otherwise None."""
    earlier = FolderIdentity.of(folder, read_manifest(folder).get("pack_file", []))
    new = FolderIdentity.of(staging.path, staging.details.get("pack_file", []))
    if not earlier or not new or not (place := place_to_keep(work.parent, folder, earlier, new)):
        return None
    note = f"{folder.name} held the results of {earlier.scheme} at {earlier.day}, so those are kept in {place}."
    if earlier.same_scheme(new) and earlier.day < new.day and not staging.details.get("prior"):
        note += " To reconcile from them, name that folder as `prior`."
    staging.notes.append(note)
    return place


def _undo(work: Path, folder: Path) -> None:
    """Reverse whatever part of a journalled swap was done, and remove the staging folder."""
    if (work / "journal.json").exists():
        moves = [tuple(map(Path, move)) for move in json.loads((work / "journal.json").read_bytes())]
        for source, target in reversed(moves):
            kept = [path for path in target.parents if path.parent == work.parent and _is_kept(path, folder)]
            places = (work, folder, *kept)
            within = all(any(path.is_relative_to(place) for place in places) for path in (source, target))
            if within and not source.exists() and target.exists():
                target.replace(source)
            for place in kept:
                with suppress(OSError):
                    place.rmdir()  # once it is empty
    shutil.rmtree(work, ignore_errors=True)
    shutil.rmtree(_incoming(work, folder), ignore_errors=True)


def _is_kept(path: Path, folder: Path) -> bool:
    return path.name.startswith(f"{folder.name[:100]}-")


def has_changed(path: Path, digest: str) -> bool:
    """Whether a file is missing or unreadable, or no longer has this checksum."""
    try:
        return not path.is_file() or checksum(path) != digest
    except OSError:
        return True
