"""Speed against the targets, as ratios measured in one run: python run.py benchmark [NAME...]"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from dataclasses import replace
from pathlib import Path

import numpy as np
import schemes
from measure import measure, measure_command, processor_seconds

import longevity as lv
from longevity.core.mortality.apci import fit_apci
from longevity.core.mortality.tables import AGES
from longevity.core.risk.simulation import Simulation
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import Members

HERE = Path(__file__).resolve().parent
PEERS = ["heavylight==1.0.11", "pystmomo==0.1.1", "psutil"]
LONGEVITY = [sys.executable, "-m", "longevity"]


def environment(name, *requirements):
    """The Python of a virtual environment beside this file. It is made once, and then kept up to date."""
    python = HERE / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(HERE / name, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True, capture_output=True)
    return python


def plain_install():
    """The Python of an install of this checkout with no extras, compiled to bytecode as pip would leave it."""
    python = environment(".plain", "uv")
    options = ["--quiet", "--compile-bytecode", "--reinstall-package", "longevity-pack", "-c", "constraints.txt"]
    subprocess.run(
        [python, "-m", "uv", "pip", "install", "--python", python, *options, "."], cwd=HERE.parent, check=True
    )
    return python


def peer(name, scratch, **inputs):
    python = environment(".peers", *PEERS)
    np.savez(scratch / "inputs.npz", **inputs)
    return json.loads(
        subprocess.run(
            [python, HERE / "peers.py", name, scratch / "inputs.npz"], check=True, stdout=subprocess.PIPE
        ).stdout
    )


def row(work, target, met, result):
    print(f"| {work} | {target} | {result} | {'' if met is None else 'yes' if met else 'NO'} |", flush=True)


def seconds(measured):
    return f"{measured['seconds']:.3g} s"


def megabytes(measured):
    return f"{measured['bytes'] / 2**20:,.0f} MB"


def against_peer(work, target, ours, theirs, met):
    """`met` is given the ratios of speed and memory."""
    speed, memory = theirs["seconds"] / ours["seconds"], ours["bytes"] / theirs["bytes"]
    result = (
        f"{speed:.{int(speed < 10)}f}× ({seconds(ours)} against {seconds(theirs)}), "
        f"in {memory:.{int(memory < 0.1)}%} ({megabytes(ours)} against {megabytes(theirs)})"
    )
    row(work, target, met(speed, memory), result)


def in_memory(scratch, size, **changes):
    """A study for its assumptions, and members at whole ages, which both sides value exactly."""
    study = lv.load(schemes.write(scratch / "small", 10)).change(payments="annually in advance", **changes)
    made = schemes.columns(size)[1]
    whole = made | {"age": np.floor(made["age"])}
    age = whole["age"].astype(int)
    for_peer = {
        "sex": made["sex"],
        "age": age,
        "pension": made["pension"],
        "starts": np.where(made["status"], 65, 0),
        "spouse_age": age + 6 * made["sex"] - 3,
    }

    def value(columns):
        return Valuation.of(
            Members.of(**columns),
            study.scheme.benefits,
            replace(study.scheme.assumptions, mortality=study.scheme.mortality.scaled(1)),  # with nothing cached
        )

    return study, lambda: value(whole), lambda: value(made), for_peer


def valuation(scratch):
    study, whole_ages, exact_ages, for_peer = in_memory(scratch, 1_000_000, spouse=None)
    theirs = peer(
        "single_life",
        scratch,
        rates=study.scheme.mortality.rates,
        new_rates=study.scheme.mortality.scaled(0.9).rates,
        **for_peer,
    )
    ours, exact, pool = (
        measure(lambda: whole_ages().total, 10),
        measure(lambda: exact_ages().total, 10),
        whole_ages().pool,
    )
    again = measure(
        lambda: Valuation(pool, study.scheme.financial, study.scheme.mortality.scaled(0.9)).total, repeats=10
    )
    np.testing.assert_allclose([ours["answer"], again["answer"]], [theirs["answer"], theirs["revalued"]], rtol=1e-10)
    against_peer(
        "Value 1,000,000 members, pooling included",
        "50× heavylight, in 25% of its memory",
        ours,
        theirs,
        lambda speed, memory: speed >= 50 and memory <= 0.25,
    )
    row(
        "The same at exact ages, against heavylight at whole ages",
        "",
        None,
        f"{theirs['seconds'] / exact['seconds']:.0f}× ({seconds(exact)})",
    )
    speed = theirs["seconds"] / again["seconds"]
    row("Revalue them on a new basis", "1,000× heavylight", speed >= 1000, f"{speed:,.0f}× ({seconds(again)})")


def run_off(scratch):
    study, whole_ages, _, for_peer = in_memory(scratch, 100_000)
    projection, timed = study.risk.projection, 3

    def rates(paths):
        return np.array(
            [[projection.probabilities(sex, paths, year + 1, AGES) for year in AGES] for sex in ("male", "female")]
        ).transpose(3, 0, 2, 1)

    moved = (
        study.scheme.mortality.rates
        * rates(projection.random_paths(len(AGES), range(timed), 1))
        / rates(projection.central_paths(len(AGES)))
    )
    theirs = peer("run_off", scratch, rates=np.where(AGES[:, None] >= 120, 1, np.minimum(moved, 1)), **for_peer)

    def work():
        base = whole_ages()
        return Simulation(projection, 10_000, 1).run_off([base])[0, :timed] + base.total

    ours = measure(work, memory=False)
    np.testing.assert_allclose(ours["answer"], theirs["answer"], rtol=1e-10)
    each = theirs["seconds"] / timed
    speed = 10_000 * each / ours["seconds"]
    row(
        "10,000 run-off paths, 100,000 members with spouses",
        "500× heavylight",
        speed >= 500,
        f"{speed:,.0f}× ({seconds(ours)} against {each:.2f} s a path, timed on {timed})",
    )


def cbd(scratch):
    population = lv.sample_population()

    def work():
        fit = lv.fit(population, "male", (55, 89), (1961, 2019))
        last = lv.Projection(fit, parameter_uncertainty=False).simulate(50, 10_000, 1)[:, -1, 20]
        return [*fit.indices.iloc[-1], np.median(last), np.log(last).std()]

    data = population.select("male", (55, 89), (1961, 2019))
    theirs, ours = (
        peer("cbd", scratch, deaths=data.deaths, exposure=data.initial_exposure, ages=data.ages, years=data.years),
        measure(work),
    )
    np.testing.assert_allclose(ours["answer"][:2], theirs["answer"][:2], rtol=1e-6)
    np.testing.assert_allclose(ours["answer"][2:], theirs["answer"][2:], rtol=0.03)  # different random numbers
    against_peer(
        "Fit CBD and simulate 10,000 × 50 years",
        "Faster than pystmomo, in 50% of its memory",
        ours,
        theirs,
        lambda speed, memory: speed > 1 and memory <= 0.5,
    )


def apci(scratch):
    data = lv.sample_population().select("male", (50, 100), (1979, 2019))
    fitted = measure(lambda: fit_apci(data, 7, np.ones(len(data.years))), memory=False)
    row("Fit APCI to one sex, 51 ages by 41 years", "Under 1 s", fitted["seconds"] < 1, seconds(fitted))


def valued(scratch, size, repeats=1, **options):
    path = schemes.write(scratch / "scheme", size, **options)
    return value_command(path, repeats)


def value_command(path, repeats=1):
    return measure_command([*LONGEVITY, "value", path, "--out", path.parent.parent / "out"], repeats)


def against(large, small):
    return (
        f"{large['seconds'] / small['seconds']:.1f}× ({seconds(large)} against {seconds(small)}), {megabytes(large)} "
        f"against {megabytes(small)}"
    )


def scaling(scratch):
    small, large = valued(scratch, 10_000, 2), valued(scratch, 1_000_000, 2)
    met = large["seconds"] < 3 * small["seconds"] and large["bytes"] < 2 * 2**30
    row("`longevity value`, 1,000,000 members against 10,000", "Under 3×, under 2 GB", met, against(large, small))
    huge = valued(scratch, 10_000_000)
    row(
        "10,000,000 members against 1,000,000",
        "At most 10×",
        huge["seconds"] <= 10 * large["seconds"],
        against(huge, large),
    )
    paths = valued(scratch, 10_000, paths=100_000)
    met = paths["seconds"] <= 10 * small["seconds"] and paths["bytes"] < 1.15 * small["bytes"]
    row("100,000 paths against 10,000", "At most 10×, memory flat (within 15%)", met, against(paths, small))


def awkward(scratch):
    plain, small = valued(scratch, 10_000, 2), valued(scratch, 10_000, 2, awkward=True)
    met = small["seconds"] < 3 * plain["seconds"]
    row(
        "`longevity value`, an awkward census against a plain one, 10,000 members",
        "Under 3×",
        met,
        against(small, plain),
    )
    large = valued(scratch, 1_000_000, awkward=True)
    row("Awkward census, 1,000,000 members against 10,000", "", None, against(large, small))


def slider(scratch):
    path = schemes.write(scratch / "scheme", 100_000, awkward=True)
    study, rates = lv.load(path), iter(np.linspace(0.03, 0.05, 10).tolist())

    def figures(study):
        return study.liability, study.le01

    first = measure(lambda: figures(lv.load(path)), memory=False)
    loaded = measure(lambda: figures(lv.Study(study.scheme)), memory=False)
    figures(study)
    moved = measure(lambda: figures(study.change(discount_rate=next(rates))), memory=False)
    speed = first["seconds"] / moved["seconds"]
    row(
        "A new discount rate, then the liability and LE01; 100,000 awkward members",
        "4× the first valuation",
        speed >= 4,
        f"{speed:.1f}× ({seconds(moved)} against {seconds(first)}); {loaded['seconds'] / moved['seconds']:.1f}× if the "
        "first has already been loaded",
    )


def every_feature(scratch):
    for size, repeats, most, gigabytes in ((10_000, 2, 2.5, None), (1_000_000, 1, 5, 1.5)):
        plain = valued(scratch, size, repeats)
        full = value_command(schemes.write_every_feature(scratch / "scheme", size), repeats)
        target, met = f"At most {most}×", full["seconds"] <= most * plain["seconds"]
        if gigabytes:
            target, met = f"{target}, in {gigabytes} GB", met and full["bytes"] <= gigabytes * 2**30
        work = f"`longevity value`, every benefit feature against a plain census, {size:,} members"
        row(work, target, met, against(full, plain))


def pack(scratch):
    """Measured in an install with no extras, because JupyterLab's packages slow the empty notebook."""
    import nbformat

    python = plain_install()
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("")], metadata=kernel), scratch / "empty.ipynb"
    )
    empty = measure_command([python, "-m", "papermill", scratch / "empty.ipynb", scratch / "ran.ipynb"], 3)
    ours = measure_command(
        [python, "-m", "longevity", "pack", schemes.write(scratch / "scheme", 100_000), "--out", scratch / "out"], 3
    )
    ratio = ours["seconds"] / empty["seconds"]
    row(
        "`longevity pack`, 100,000 members, 10,000 paths",
        "At most 5× an empty notebook, with no extras",
        ratio <= 5,
        f"{ratio:.1f}× ({seconds(ours)} against {seconds(empty)})",
    )


def working(scratch):
    """The runs take turns and the best of each counts, since the gap is smaller than the noise between runs."""
    import nbformat

    notebook = nbformat.read(HERE.parent / "notebooks" / "disclosure_pack.ipynb", 4)
    nbformat.write(notebook, scratch / "with.ipynb")
    notebook.cells = [cell for cell in notebook.cells if not cell.id.startswith(("explain-", "working-"))]
    nbformat.write(notebook, scratch / "without.ipynb")
    line = [*LONGEVITY, "pack", schemes.write(scratch / "scheme", 100_000), "--out", scratch / "out", "--notebook"]
    runs = {"with": [], "without": []}
    for _ in range(5):
        for name, times in runs.items():
            times.append(processor_seconds([*line, scratch / f"{name}.ipynb"]))
    ours, bare = min(runs["with"]), min(runs["without"])
    row(
        "`longevity pack` with the notebook's working, in processor time",
        "Under 1.05× the pack without it",
        ours / bare < 1.05,
        f"{ours / bare:.3f}× ({ours:.3g} s against {bare:.3g} s)",
    )


if __name__ == "__main__":
    works = valuation, run_off, cbd, apci, scaling, awkward, slider, every_feature, pack, working
    known = {work.__name__: work for work in works}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as scratch:
            known[name](Path(scratch))
