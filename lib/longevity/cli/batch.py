"""`longevity batch`: each scheme runs as a command of its own, so that no failure or crash can stop the others."""

import hashlib
import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from longevity.cli.console import progress, say, warn
from longevity.errors import InputError
from longevity.report.build import formats_in, report_files
from longevity.storage.folders import is_current, recover


@dataclass(frozen=True)
class Job:
    pack_file: Path
    folder: Path
    report: bool


Outcome = tuple[int, str]  # the exit code and the message: the error, or else any notes, one to a line


def run_batch(pack_files: Sequence[Path], out: Path, jobs: int | None, scheduler: str | None, report: bool) -> int:
    """Returns the exit code: 0, or 2 if every failure was bad input, or 1."""
    from longevity.report.index import Entry, write_index

    if out.is_file():
        raise InputError(f"{out} is a file. Choose a folder for the output.")
    everything = [Job(path, out.resolve() / name, report) for path, name in _named(pack_files).items()]
    for job in everything:
        recover(job.folder)
    due = [
        job
        for job in everything
        if not is_current(
            job.folder, job.pack_file, report_files(formats_in(job.folder)) if report else ["results.json"]
        )
    ]
    progress(f"{len(due)} to run, {len(everything) - len(due)} unchanged and skipped")
    outcomes: dict[Job, Outcome] = {}
    for job, (code, message) in (
        _on_cluster(due, scheduler) if scheduler else _locally(due, jobs or os.cpu_count() or 1)
    ):
        outcomes[job] = code, message
        progress(f"{len(outcomes)} of {len(due)}: {job.folder.name} {'FAILED' if code else 'done'}")
        warn([message] if code else message.splitlines(), job.folder.name)
    states = {job: "skipped" if job not in outcomes else "failed" if outcomes[job][0] else "done" for job in everything}
    errors = {job: message for job, (code, message) in outcomes.items() if code}
    entries = [Entry(job.pack_file, job.folder, states[job], errors.get(job, "")) for job in everything]
    warn(write_index(out, entries), "Note")
    counts = Counter(states.values())
    say(f"{counts['done']} done, {counts['skipped']} skipped, {counts['failed']} failed. See {out / 'index.html'}.")
    codes = {code for code, _ in outcomes.values()} - {0}
    return 0 if not codes else 2 if codes == {2} else 1


def _named(pack_files: Sequence[Path]) -> dict[Path, str]:
    """Each file's own name, or its folder's if it is pack.yaml. Names that clash get a digest of the path."""
    names = {
        path: re.sub(r"[^\w.-]+", "-", path.parent.name if path.stem == "pack" else path.stem).strip(".") or "scheme"
        for path in map(Path.resolve, pack_files)
    }
    uses = Counter(name.casefold() for name in names.values())
    return {
        path: name if uses[name.casefold()] == 1 else f"{name}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        for path, name in names.items()
    }


def run_job(job: Job, alone: bool = False) -> Outcome:
    line = [
        sys.executable,
        "-P",
        "-m",
        "longevity.cli.child",
        str(os.getpid()),
        "pack" if job.report else "value",
        str(job.pack_file),
        "--out",
        str(job.folder),
    ]
    environment = ({} if alone else {"LONGEVITY_THREADS": "1"}) | dict(os.environ) | {"PYTHONIOENCODING": "utf-8"}
    run = subprocess.run(
        line, env=environment, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
    )
    if not run.returncode:
        return 0, "\n".join(re.findall(r"^Note: (.*)", run.stderr, re.MULTILINE))
    reported = re.search(r"^Error: (.*)", run.stderr, re.MULTILINE | re.DOTALL)
    last = [line for line in run.stderr.splitlines() if not line.startswith("[")][-1:]
    return run.returncode, reported[1].strip() if reported else " ".join(
        [f"The run ended with code {run.returncode}.", *last]
    )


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


def _on_cluster(due: Sequence[Job], address: str) -> Iterator[tuple[Job, Outcome]]:
    """Dask gives a lost worker's scheme to another worker."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. From the project\'s folder: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answered at {address} ({error}). Check the address.") from None
    with client:
        if due and not client.nthreads():
            progress("Waiting for a worker to join the scheduler")
        futures = {client.submit(run_job, job, pure=False): job for job in due}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # whatever went wrong on the cluster is this scheme's failure alone
                outcome = 1, f"The cluster could not run it: {error!r}"
            yield futures[future], outcome
