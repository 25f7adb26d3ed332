"""What the commands print, and how they end."""

import codecs
import signal
import sys
import time
from collections.abc import Callable, Iterable
from types import FrameType

from longevity.errors import InputError

_STARTED = time.monotonic()
_SPELLED = {"£": "GBP ", "€": "EUR ", "¥": "JPY ", "−": "-", "–": "-", "×": "x"}


def say(*lines: str) -> None:
    for line in lines:
        print(line, flush=True)


def warn(warnings: Iterable[str], label: str = "Warning") -> None:
    for warning in warnings:
        print(f"{label}: {warning}", file=sys.stderr, flush=True)


def progress(step: str) -> None:
    print(f"[{time.monotonic() - _STARTED:5.1f}s] {step}", file=sys.stderr, flush=True)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that is not UTF-8. An escape would turn £597m into \\xa3597m, which reads as another number."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _SPELLED.get(letter, f"<U+{ord(letter):04X}>"), error.start + 1


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def exit_code(command: Callable[[], object]) -> int:
    """Run a command: 0 on success, 2 for bad input, 1 otherwise."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell")
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        command()
    except SystemExit as stop:
        if stop.code != 130:  # Typer's code for Ctrl-C
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        warn(["Stopped before finishing. Any earlier output is as it was."], "Interrupted")
        return 1
    except InputError as error:
        _report(error)
        return 2
    except (OSError, MemoryError, RuntimeError) as error:
        warn([str(error) or type(error).__name__], "Error")
        return 1
    return 0


def _report(error: InputError) -> None:
    """Several problems are grouped by the file that each names first."""
    if len(error.problems) == 1:
        warn(error.problems, "Error")
        return
    groups: dict[str, list[str]] = {}
    for problem in error.problems:
        groups.setdefault(problem.split(" ")[0].rstrip(",:"), []).append(problem)
    lines = ["\n".join(f"  - {problem}" for problem in problems) for problems in groups.values()]
    warn([f"{len(error.problems)} problems in the inputs.\n\n" + "\n\n".join(lines)], "Error")
