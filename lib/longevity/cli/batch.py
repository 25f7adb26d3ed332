"""`longevity batch`: each scheme runs as a command of its own, so that no failure or crash can stop the others."""

import glob
import hashlib
import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

import psutil

from longevity.cli.console import progress, say, warn
from longevity.errors import InputError
from longevity.files import plain_path
from longevity.findings import Kind, from_cells
from longevity.report.build import formats_in, report_files
from longevity.storage.folders import check_closed, is_current, recover


@dataclass(frozen=True)
class Job:
    pack_file: Path
    folder: Path
    report: bool

    def is_done(self) -> bool:
        recover(self.folder)
        needed = report_files(formats_in(self.folder)) if self.report else ["results.json"]
        return is_current(self.folder, self.pack_file, needed)


# The exit code, or None if skipped; and the error, or else any notes, one to a line, with the marks of `from_cells`.
Outcome = tuple[int | None, str]


def run_batch(
    pack_files: Sequence[Path],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    report: bool,
    shares: Sequence[str] = (),
) -> int:
    """Returns the exit code: 0, or 2 if every failure was bad input, or 1."""
    from longevity.report.index import INDEX_MANIFEST, BatchEntry, write_index

    if out.is_file():
        raise InputError.sentence(Kind.INVALID, "--out", f"{out} is a file. Choose a folder for the output.")
    if shares and not (scheduler and all(re.fullmatch(".+?=.+", share) for share in shares)):
        raise InputError.sentence(
            Kind.INVALID,
            "--worker-path",
            "--worker-path goes with --scheduler, and has two folders, as in S:\\=/mnt/shared.",
        )
    check_closed(out, INDEX_MANIFEST)
    everything = [Job(path, out.resolve() / name, report) for path, name in _named(pack_files).items()]
    due = [job for job in everything if not job.is_done()]
    progress(f"{len(due)} to run, {len(everything) - len(due)} unchanged and skipped")
    outcomes, states = dict[Job, Outcome](), dict.fromkeys(everything, "skipped")
    for job, (code, message) in (
        _on_cluster(due, scheduler, shares) if scheduler else _locally(due, jobs or os.cpu_count() or 1)
    ):
        outcomes[job] = code, message
        states[job] = "skipped" if code is None else "failed" if code else "done"
        progress(f"{len(outcomes)} of {len(due)}: {job.folder.name} {'FAILED' if code else states[job]}")
        warn([message] if code else message.splitlines(), job.folder.name)
    errors = {job: message for job, (code, message) in outcomes.items() if code}
    entries = [BatchEntry(job.pack_file, job.folder, states[job], errors.get(job, "")) for job in everything]
    warn(write_index(out, entries), "Note")
    counts = Counter(states.values())
    say(f"{counts['done']} done, {counts['skipped']} skipped, {counts['failed']} failed. See {out / 'index.html'}.")
    codes = {code for code, _ in outcomes.values()} - {0, None}
    return 0 if not codes else 2 if codes == {2} else 1


def _matching(paths: Sequence[Path]) -> Iterator[Path]:
    """A Windows shell leaves patterns to the program."""
    for path in paths:
        matches = [] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        yield from matches or [path]


def _named(pack_files: Sequence[Path]) -> dict[Path, str]:
    """Each file's own name, or its folder's if it is pack.yaml. Names that clash get a digest of the path."""
    names = {
        path: re.sub(r"[^\w.-]+", "-", path.parent.name if path.stem == "pack" else path.stem).strip(".") or "scheme"
        for path in map(Path.resolve, _matching(pack_files))
    }
    uses = Counter(name.casefold() for name in names.values())
    return {
        path: name if uses[name.casefold()] == 1 else f"{name}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        for path, name in names.items()
    }


def run_job(job: Job, alone: bool = False) -> Outcome:
    command = ["pack" if job.report else "value", str(job.pack_file), "--out", str(job.folder)]
    environment = ({} if alone else {"LONGEVITY_THREADS": "1"}) | dict(os.environ) | {"PYTHONIOENCODING": "utf-8"}
    shown: dict[str, list[str]] = {}
    with tempfile.TemporaryDirectory() as folder:
        messages = Path(folder) / "messages.json"
        line = [sys.executable, "-P", "-m", "longevity.cli.child", str(os.getpid()), str(messages), *command]
        run = subprocess.run(
            line, env=environment, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
        with suppress(OSError, ValueError):  # a run that was killed leaves no file, or part of one
            shown = json.loads(messages.read_bytes())
    if not run.returncode:
        return 0, "\n".join(shown.get("Note", []))
    if "Error" in shown:
        return run.returncode, "\n".join(shown["Error"]).strip()
    last = [line for line in run.stderr.splitlines() if not line.startswith("[")][-1:]  # a crash's own last words
    return run.returncode, " ".join([f"The run ended with code {run.returncode}.", *map(from_cells, last)])


def _locally(due: Sequence[Job], processes: int) -> Iterator[tuple[Job, Outcome]]:
    executor = ThreadPoolExecutor(processes)
    try:
        futures = {executor.submit(run_job, job, min(processes, len(due)) == 1): job for job in due}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        for child in psutil.Process().children():  # any are left only after an interruption
            with suppress(psutil.NoSuchProcess):
                child.terminate()


def on_worker(pack_file: str, folder: str, report: bool) -> Outcome:
    """Paths travel as text, since one made on Windows cannot be unpickled elsewhere."""
    job = Job(Path(pack_file), Path(folder), report)
    if not (job.pack_file.is_absolute() and job.folder.is_absolute() and job.pack_file.parent.is_dir()):
        return 2, (
            f"The worker cannot see {pack_file}, or {folder}. If it names the shared folder differently, say so, as in "
            "--worker-path S:\\=/mnt/shared."
        )
    return (None, "") if job.is_done() else run_job(job)


def as_workers_see(path: PurePath, shares: Sequence[str]) -> str:
    r"""The path under the first of the `HERE=THERE` pairs that holds it.

    >>> from pathlib import PureWindowsPath
    >>> as_workers_see(PureWindowsPath(r"s:\Clients\A\pack.yaml"), [r"S:\clients=/mnt/clients"])
    '/mnt/clients/A/pack.yaml'
    """
    for share in shares:
        here, _, there = share.partition("=")
        root = Path(here).resolve() if isinstance(path, Path) else type(path)(here)  # a drive letter may be a share's
        inside = type(path)(plain_path(path))
        if inside.is_relative_to(root):
            return "/".join([there.rstrip("/\\"), *inside.relative_to(root).parts])
    return str(path)


def _on_cluster(due: Sequence[Job], address: str, shares: Sequence[str]) -> Iterator[tuple[Job, Outcome]]:
    """Dask gives a lost worker's scheme to another worker."""
    try:
        import distributed
    except ImportError:
        raise InputError.sentence(
            Kind.MISSING, "--scheduler", '--scheduler needs Dask. From the project\'s folder: pip install ".[cluster]"'
        ) from None
    # Dask logs tracebacks when it loses its scheduler. Every failure is reported below in plain words.
    logging.disable(logging.ERROR)
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError.sentence(
            Kind.UNREADABLE, "--scheduler", f"No Dask scheduler answered at {address} ({error}). Check the address."
        ) from None
    lost = (
        f"The Dask scheduler at {address} stopped, or the connection to it was lost, before this scheme finished. "
        "Start the scheduler again, and repeat the command. Schemes that have finished will be skipped."
    )
    unfinished = list(due)
    # Once the scheduler has gone, Dask cancels the work in hand, and raises one of these errors on any new request.
    with client, suppress(OSError, distributed.client.ClosedClientError):
        has_workers, futures = client.nthreads(), {}
        for job in due:
            paths = (as_workers_see(path, shares) for path in (job.pack_file, job.folder))
            futures[client.submit(on_worker, *paths, job.report, pure=False)] = job
        if due and not has_workers:
            progress("Waiting for a worker to join the scheduler")
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.cancelled():
                continue
            try:
                outcome = future.result()
            except Exception as error:  # whatever went wrong on the cluster is this scheme's failure alone
                outcome = 1, f"The cluster could not run it: {from_cells(repr(error))}"
            unfinished.remove(futures[future])
            yield futures[future], outcome
    for job in unfinished:
        yield job, (1, lost)
