"""Timing and memory, the same way for both sides of a comparison."""

import subprocess
import time
import tracemalloc
from contextlib import suppress

import psutil


def measure(work, repeats=3, memory=True):
    """The answer, the best time of several runs, and the peak memory allocated during one more, untimed run."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    peak = None
    if memory:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return {"answer": answer, "seconds": min(times), "bytes": peak}


def measure_command(line, repeats=1):
    """The best wall time, and the process's peak resident memory, sampled every 20 ms."""
    times, peak = [], 0
    for _ in range(repeats):
        start = time.perf_counter()
        process = psutil.Popen(list(map(str, line)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise SystemExit(f"This failed: {' '.join(map(str, line))}")
        times.append(time.perf_counter() - start)
    return {"seconds": min(times), "bytes": peak}


def processor_seconds(line):
    """The processor time of a command and of the processes that it starts, such as a kernel, sampled every 20 ms."""
    process = psutil.Popen(list(map(str, line)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    used = {}
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            for each in (process, *process.children(recursive=True)):
                times = each.cpu_times()
                used[each.pid] = times.user + times.system
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, line))}")
    return sum(used.values())
