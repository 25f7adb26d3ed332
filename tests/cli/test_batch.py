import json
import subprocess
import sys
import time
from pathlib import PureWindowsPath

import pandas as pd
import psutil
import pytest

from longevity.cli.batch import as_workers_see, on_worker
from support import CENSUS, Scheme, command, results


@pytest.fixture
def schemes(tmp_path):
    paths = [
        Scheme(tmp_path / name).write(financial={"discount_rate": rate, "inflation": "3%"})
        for name, rate in (("a", "4%"), ("b", "5%"), ("c d", "6%"))
    ]
    return [*paths, Scheme(tmp_path / "bad").write(CENSUS + "A-001,pensioner,male,70,1\n")]


def summary(out):
    return pd.read_csv(out / "summary.csv", index_col="name")


@pytest.mark.slow
def test_a_failure_does_not_stop_the_others_and_a_rerun_skips_what_is_unchanged(schemes, tmp_path):
    out = tmp_path / "out"
    run = command("batch", schemes[0], *schemes[2:], "--out", out, "--jobs", 2)
    assert run.returncode == 2
    assert "3 of 3" in run.stderr
    assert summary(out)["status"].to_dict() == {"a": "done", "c-d": "done", "bad": "failed"}
    assert summary(out).loc["a", "liability"] == pytest.approx(results(out / "a")["liability"]["total"], rel=1e-14)
    index = (out / "index.html").read_text("utf-8")
    assert 'href="./c-d/pack.html"' in index
    assert "rows 2 and 7: duplicate id" in index
    assert "A-001" not in index

    (tmp_path / "bad" / "members.csv").write_text(CENSUS)
    (tmp_path / "a" / "members.csv").write_text(CENSUS.replace("70.25", "71"))
    assert command("batch", schemes[0], *schemes[2:], "--out", out, "--no-report").returncode == 0
    assert summary(out)["status"].to_dict() == {"a": "done", "c-d": "skipped", "bad": "done"}


def test_another_release_or_a_damaged_output_is_run_again(scheme, monkeypatch):
    from longevity.storage import folders

    scheme.load().save(out := scheme.folder / "out")
    arguments = out, scheme.folder / "pack.yaml", ["results.json"]
    assert folders.is_current(*arguments)
    assert not folders.is_current(*arguments[:2], ["pack.pdf"])
    with monkeypatch.context() as patch:
        patch.setattr(folders, "__version__", "99")
        assert not folders.is_current(*arguments)
    (out / "members.csv").unlink()
    assert not folders.is_current(*arguments)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_figures(schemes, tmp_path):
    from distributed import LocalCluster

    assert command("batch", *schemes, "--out", tmp_path / "local", "--no-report").returncode == 2
    with LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None) as cluster:
        line = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        processes = [psutil.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=90)
            batch = [
                "batch",
                *schemes,
                "--out",
                tmp_path / "cluster",
                "--no-report",
                "--scheduler",
                cluster.scheduler_address,
            ]
            processes.append(psutil.Popen([sys.executable, "-m", "longevity", *batch]))
            for _ in range(3000):
                if processes[0].children():
                    break
                time.sleep(0.02)
            assert processes[0].children(), "the worker never started a scheme"
            processes[0].kill()
            assert processes[-1].wait(180) == 2
        finally:
            for process in processes:
                if process.poll() is None:
                    process.kill()
                    process.wait()
    pd.testing.assert_frame_equal(summary(tmp_path / "cluster"), summary(tmp_path / "local"))
    for name in ("a", "b", "c-d"):
        assert (tmp_path / "cluster" / name / "results.json").read_bytes() == (
            tmp_path / "local" / name / "results.json"
        ).read_bytes()


@pytest.mark.slow
def test_a_scheduler_that_dies_is_named_as_the_cause(schemes, tmp_path):
    file = tmp_path / "scheduler.json"
    options = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    line = [sys.executable, "-m", "distributed.cli.dask_scheduler", *options, f"--scheduler-file={file}"]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while not (file.exists() and file.read_text().endswith("}")) and scheduler.poll() is None:
                time.sleep(0.1)
            address = json.loads(file.read_text())["address"]
            line = [sys.executable, "-m", "longevity", "batch", *schemes[:2], "--out", tmp_path / "out"]
            with subprocess.Popen([*line, "--scheduler", address], stderr=subprocess.PIPE, text=True) as batch:
                assert any("Waiting for a worker" in said for said in batch.stderr)
                scheduler.kill()
                said = batch.stderr.read()
        finally:
            scheduler.kill()
    assert batch.returncode == 1
    assert said.count(f"The Dask scheduler at {address} stopped") == 2, said
    assert "CancelledError" not in said and "Traceback" not in said
    assert "repeat the command" in (tmp_path / "out" / "index.html").read_text("utf-8")


@pytest.mark.slow
def test_workers_may_name_the_shared_folder_differently(schemes, tmp_path):
    windows = PureWindowsPath("S:/Clients/a/pack.yaml"), PureWindowsPath("S:/Clients/out/a")
    assert "--worker-path" in on_worker("S:\\Nowhere\\pack.yaml", "S:\\Nowhere\\out", False)[1]
    paths = [as_workers_see(path, ["T:\\=/elsewhere", f"s:\\clients={tmp_path}"]) for path in windows]
    assert on_worker(*paths, False) == (0, "")
    assert results(tmp_path / "out" / "a")["liability"]["total"] > 0
    assert on_worker(*paths, False) == (None, "")


@pytest.mark.slow
def test_a_pattern_that_the_shell_left_is_expanded(schemes, tmp_path):
    assert command("batch", tmp_path / "?" / "pack.yaml", "--out", tmp_path / "out", "--no-report").returncode == 0
    assert list(summary(tmp_path / "out").index) == ["a", "b"]
