"""Opening input files: size limits, checksums, text encodings, and the log of errors and warnings."""

import codecs
import hashlib
import io
import ntpath
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from longevity import limits
from longevity.errors import InputError
from longevity.findings import ADVICE, Finding, Kind

USUAL_FORMATS = ("html", "pdf", "xlsx")  # of the report
FORMATS = (*USUAL_FORMATS, "docx")
DEEP = 120  # characters in a path, which leaves room below it for the folders in which outputs are built
HANDED_OVER = "LONGEVITY_STUDY"  # names the pickled study that `build_pack` has written for its notebook to load
OVERRIDES = "LONGEVITY_OVERRIDES"  # as JSON, a pack.yaml and the settings that `build_pack` was asked to override in it


@dataclass(frozen=True)
class InputRecord:
    """What was read from one input. It goes into the pack, so it holds addresses and never a member's details.

    contents: what the input is, such as "Census" or "Yield curve".
    sheet: empty unless the file is a workbook.
    cells: as a spreadsheet shows them, such as "B2:B121". Empty if the file is not a grid of cells.
    unit: how its figures are written, such as "per cent".
    measure: what they were taken to be, such as "spot rates, compounded yearly".
    """

    contents: str
    file: str
    sheet: str = ""
    cells: str = ""
    unit: str = ""
    measure: str = ""


@dataclass(frozen=True)
class Override:
    """One setting in which a run differs from its pack.yaml. A value of None means that the setting is absent."""

    key: tuple[str, ...]
    was: Any
    now: Any


@dataclass
class Log:
    """The errors, warnings and checksums that are collected while the inputs are read.

    Warnings go into the pack, without any part that `from_cells` has marked.
    """

    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by the file's label
    files: dict[str, str] = field(default_factory=dict)  # the same, by its full path
    memory: dict[str, str] = field(default_factory=dict)  # the same, for data that came from memory
    inputs: list[InputRecord] = field(default_factory=list)

    def warn(self, kind: Kind, place: str, words: str) -> None:
        """Adds a warning, whose message is the place and then the words."""
        self.warnings.append(Finding(kind, place, words))

    def warn_that(self, kind: Kind, subject: str, rest: str) -> None:
        """Adds a warning, whose message is a sentence that starts with the file or table in doubt."""
        self.warnings.append(Finding.sentence(kind, subject, f"{subject} {rest}"))

    def error(self, kind: Kind, place: str, words: str) -> None:
        """Adds an error without raising it, so that reading can go on and find the others."""
        self.errors.append(Finding(kind, place, words))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError and carry on, so that one run reports every problem."""
        try:
            yield
        except InputError as error:
            self.errors.extend(error.findings)

    def include(self, other: "Log") -> None:
        """Adds the contents of another log to this one."""
        self.errors += other.errors
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        self.inputs += [record for record in other.inputs if record not in self.inputs]
        self.files |= other.files
        self.memory |= other.memory
        for label, digest in other.checksums.items():
            while self.checksums.setdefault(label, digest) != digest:  # two files' paths end alike
                label += " (another)"

    def stop_on_errors(self) -> None:
        if self.errors:
            raise self.as_error()

    def as_error(self) -> InputError:
        """Every error so far, each once."""
        return InputError(*{str(error): error for error in self.errors}.values())


@dataclass(frozen=True)
class File:
    """The bytes of one input file. `label` is the name that messages and the pack give it."""

    label: str
    content: bytes
    delimiter: str = ""  # if it is known

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @classmethod
    def read(cls, path: Path, label: str, log: Log, limit: int | None = None) -> "File":
        try:
            if not path.is_file():
                what = "is a folder, where a file is needed" if path.is_dir() else f"was not found (looked for {path})"
                raise InputError.that(
                    Kind.UNREADABLE, label, f"{what}. Check the name; paths in pack.yaml are relative to that file."
                )
            check_size(label, path.stat().st_size, limit or limits.TABLE_BYTES)
            content = path.read_bytes()
        except (OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError.that(
                Kind.UNREADABLE, label, f"could not be read ({error}). Close it elsewhere, or check its permissions."
            ) from None
        file = cls(label, content)
        log.include(Log(checksums={label: file.checksum}, files={str(path.absolute()): file.checksum}))
        return file

    def utf8(self, log: Log, encoding: str | None = None) -> bytes:
        """The text as UTF-8, with no byte-order mark."""
        if encoding is None and self.content.isascii() and b"\0" not in self.content[:4096]:
            return self.content
        return self.text(log, encoding).encode()

    def text(self, log: Log, encoding: str | None = None) -> str:
        chosen = encoding or _marked_encoding(self.content)
        if chosen is None:
            chosen, name = ("cp932", "Shift-JIS") if _looks_japanese(self.content) else ("cp1252", "Windows-1252")
            words = f"is not Unicode, and was read as {name}. {ADVICE}If that is wrong, save it as UTF-8."
            log.warn_that(Kind.ASSUMED, self.label, words)
        try:
            text = self.content.decode(chosen).removeprefix("\ufeff")
            text.encode()
        except (UnicodeError, LookupError, ValueError):
            text = "\0"
        if "\0" in text:
            raise InputError.that(
                Kind.UNREADABLE, self.label, f"is not text in {chosen}. Save it as UTF-8, or set `encoding`."
            )
        return text

    def unzipped(self, limit: int) -> zipfile.ZipFile:
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.content))
        except Exception:  # zipfile has no one error for damage
            raise InputError.that(
                Kind.UNREADABLE, self.label, "is damaged or incomplete. Download or save it again."
            ) from None
        check_size(f"{self.label}, unpacked,", sum(entry.file_size for entry in archive.infolist()), limit)
        return archive


def named_path(name: str | Path | int) -> Path:
    """A path from a notebook's parameter. papermill passes a name such as 2025 as a number."""
    if isinstance(name, float):
        raise InputError.sentence(
            Kind.AMBIGUOUS,
            str(name),
            f"The name {name} was passed as a number, which may have lost a zero. Give it as text, with papermill's "
            "-r in place of -p.",
        )
    return Path(str(name) if isinstance(name, int) else name)


def long_path(path: Path) -> Path:
    """On Windows, a deep path in the form that is free of the limit of 260 characters. Any other path is as it was."""
    if os.name != "nt":
        return path
    return Path(_on_windows(str(path.absolute())) or path)


def _on_windows(absolute: str) -> str | None:
    r"""The long form of a path, or None if it needs none.

    Windows does not follow `..` within the long form. So a path that starts from a folder in that form is tidied, even
    if it is itself short:

    >>> print(_on_windows(r"\\?\C:\packs\2025\..\q.csv"), _on_windows(r"C:\packs\2025\..\q.csv"))
    \\?\C:\packs\q.csv None
    >>> print(_on_windows(r"\\?\UNC\server\share\2025\..\q.csv"))
    \\?\UNC\server\share\q.csv
    """
    plain = plain_path(PureWindowsPath(absolute))
    if len(absolute) <= DEEP and plain == absolute:
        return None
    tidy = ntpath.normpath(plain)
    return "\\\\?\\" + ("UNC" + tidy[1:] if tidy.startswith("\\\\") else tidy)


def plain_path(path: PurePath) -> str:
    """The inverse of `long_path`."""
    return str(path).replace("\\\\?\\UNC", "\\").removeprefix("\\\\?\\")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_size(label: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError.that(
            Kind.TOO_LARGE,
            label,
            f"is {size / limits.MEGABYTE:,.0f} MB, and the limit is {limit // limits.MEGABYTE:,} MB. "
            "Check that it is the right file, or split it.",
        )


def _marked_encoding(content: bytes) -> str | None:
    """The Unicode encoding of the bytes, from a byte-order mark or from their pattern. None if they are not Unicode."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:2000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeError:
        return "utf-8" if content.startswith(codecs.BOM_UTF8) else None
    return "utf-8"


def _looks_japanese(content: bytes) -> bool:
    """Whether the bytes are Shift-JIS. Western accents also decode as kanji, but singly and within Latin words."""
    try:
        text = content.decode("cp932")
    except UnicodeError:
        return False
    runs = re.findall("([A-Za-z]?)([\u3000-\u9fff\uff01-\uff5e]+)([A-Za-z]?)", text[:1_000_000])
    return 2 * sum(len(run) > 1 or not (before or after) for before, run, after in runs) > len(runs)
