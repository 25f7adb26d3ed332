"""Today's code opens and runs what releases 1.0.0 and 1.1.0 wrote. tests/stored/README.md describes the files.

Only public names are used here, so that these tests hold however the library is arranged.
"""

import json
import re
import shutil

import jinja2
import numpy as np
import pandas as pd
import papermill
import pytest
import yaml
from jinja2 import nodes
from jinja2.compiler import CodeGenerator

import longevity as lv
from support import CENSUS, ROOT, command, contents, results, shared

STORED = ROOT / "tests" / "stored"
OLD, NEW = STORED / "release-1.0.0", STORED / "release-1.1.0"
PACKS = sorted(STORED.glob("release-*/pack*.yaml"))
# The schemes with risk take some seconds each.
TIMED_PACKS = [
    pytest.param(pack, marks=[pytest.mark.slow] if pack.stem in ("pack", "pack-2024") else []) for pack in PACKS
]
TEMPLATES = NEW / "templates"
SECTIONS = (
    "summary", "membership", "assumptions", "experience", "obligation", "accounts", "sensitivities", "narrative",
    "le01", "model", "risk", "hedging", "method", "checklist",
)  # fmt: skip

NOT_FIGURES = r"version|format|warnings|reviewed"
# docs/upgrading.md says that the service cost, the simulated losses and the BICs have changed since 1.0.0.
CHANGED_SINCE_1_0_0 = "|".join(
    [
        r"reconciliation\.(service_cost|interest|experience)",
        r"accounts\.profit_or_loss\.(service_cost|net_interest|total)",
        r"accounts\.other_comprehensive_income\.(experience|total)",
        r"accounts\.net_liability\.(profit_or_loss|other_comprehensive_income)",
        r"le01_context\.\w+_var\.",
        r"risk\.(table_update|run_off|one_year|run_off_split|net|net_proposed|models)\.",
    ]
)

# The figures that have been corrected, each with the most by which it may differ. docs/upgrading.md gives the causes.
INDIVIDUAL_RISK = {
    r"risk\.run_off_split\.(individual|total)\.(sd|var|tvar)": {"rel": 0.011},
    r"risk\.run_off_split\.(individual|total)\.mean": {"abs": 250},
    r"risk\.run_off_split\.(individual|total)\.t?var_se": {"rel": 0.07},
    r"risk\.run_off_split\.\w+\.share_of_variance": {"abs": 0.0025},
}
EVENTS_WITHIN_THE_YEAR = {
    r"(reconciliation|accounts\.profit_or_loss)\.service_cost": {"abs": 2000},
    r"(reconciliation|accounts\.profit_or_loss)\.past_service_cost|events\.0\.(obligation|cost)": {"abs": 4500},
    r"(reconciliation|accounts\.profit_or_loss)\.settlement|events\.1\.(obligation|cost)": {"abs": 600},
    # The rest follow from those three.
    r"(reconciliation|accounts\.\w+)\.(interest|net_interest|excess_return|ceiling|remeasurement)": {"abs": 120},
    r"(reconciliation|accounts\.other_comprehensive_income)\.(demographic|financial)": {"abs": 1000},
    r"(reconciliation|accounts\.other_comprehensive_income)\.experience": {"abs": 6500},
    r"accounts\.(profit_or_loss|other_comprehensive_income)\.total": {"abs": 6000},
    r"accounts\.net_liability\.(profit_or_loss|other_comprehensive_income)": {"abs": 6000},
}
ROLLED_CENSUS = {
    r"census\.payroll\.expected|reconciliation\.service_cost": {"rel": 0.009},
    r"reconciliation\.experience": {"abs": 110},
    r"le01_contributions\.group\..*": {"rel": 0.04},  # a member's spouse stays in the member's group
    r"le01_contributions\.pension\.Smallest.*": {"rel": 1.35},  # the bands count members, and not rows
    r"le01_contributions\.pension\..*": {"rel": 0.35},
    # The rest follow from the obligation.
    r"(liability|le01|pv01|ie01|duration|le01_to_pv01|sensitivities|maturity|le01_context)\..*": {"rel": 0.0007},
    r"le01_contributions\.(status|sex|age)\..*|reconciliation\.(interest|closing)": {"rel": 0.0007},
    r"service_cost|census\.benefits_paid\.expected": {"rel": 0.00002},
}
CORRECTED = {
    OLD / "pack-curves.yaml": {r"reconciliation\.financial": {"abs": 14}},
    NEW / "pack-2024.yaml": INDIVIDUAL_RISK,
    NEW / "pack.yaml": INDIVIDUAL_RISK | EVENTS_WITHIN_THE_YEAR,
    NEW / "pack-rolled.yaml": ROLLED_CENSUS,
}


def named(path):
    return path.relative_to(STORED).as_posix()


def output_of(pack):
    return pack.with_name(pack.stem.replace("pack", "output"))


def settings_of(pack):
    return yaml.safe_load(pack.read_bytes())


def copied(release, tmp_path):
    return shutil.copytree(release, tmp_path / release.name)


def flattened(value, key=""):
    """Each figure of some results, under a key such as `liability.total`."""
    if not isinstance(value, dict | list):
        return {key: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for name, part in parts for k, v in flattened(part, f"{key}.{name}".lstrip(".")).items()}


def may_differ(release, key):
    return re.match(NOT_FIGURES, key) or (release.name == OLD.name and re.match(CHANGED_SINCE_1_0_0, key))


def correction(pack, key):
    """The bound on a corrected figure's difference, or None for a figure that must be as stored."""
    return next((bound for keys, bound in CORRECTED.get(pack, {}).items() if re.fullmatch(keys, key)), None)


def nearly(value, bound):
    return pytest.approx(value, **(bound or {"rel": 1e-7, "abs": 1e-6})) if isinstance(value, float) else value


def assert_stored_figures(pack, found):
    stored, found = flattened(results(output_of(pack))), flattened(found)
    for key in stored:  # Members who were settled have their own line, and used to be among those who left.
        if key.startswith("membership_movement.left."):
            found[key] += found.get(key.replace(".left.", ".settled."), 0)
    differences = {
        key: (value, found.get(key, "absent"))
        for key, value in stored.items()
        if not may_differ(pack.parent, key) and found.get(key, "absent") != nearly(value, correction(pack, key))
    }
    assert not differences, "\n".join(f"{key}: was {was}, now {now}" for key, (was, now) in differences.items())


@pytest.mark.parametrize("pack", TIMED_PACKS, ids=named)
@pytest.mark.slow
def test_stored_settings_give_the_stored_figures(pack):
    assert_stored_figures(pack, lv.load(pack).results())


@pytest.mark.parametrize("pack", [case for case in TIMED_PACKS if case.values[0].parent == NEW], ids=named)
@pytest.mark.slow
def test_the_words_that_were_reviewed_still_match(pack):
    study = lv.load(pack)
    # Release 1.1.0 had no warning for a GMP that outgrows its pension, or for rescaled retirement factors.
    added_since = ("`benefits.tranches.gmp`: it is part of", "`benefits.retirement_factors`: the factors are rescaled")
    added_since += ("The cost of the amendment on", "The cost of the settlement on")  # measured on its own folder
    assert [warning for warning in study.warnings if not warning.startswith(added_since)] == []
    assert len(study.reviewed) == len(settings_of(pack)["reviewed"])


@pytest.mark.parametrize("pack", PACKS, ids=named)
@pytest.mark.slow
def test_a_stored_folder_serves_as_prior_and_shows_no_change_of_basis(pack, monkeypatch):
    monkeypatch.chdir(pack.parent)
    stored = results(output_of(pack))
    settings = {key: settings_of(pack)[key] for key in ("scheme", "members", "financial", "benefits", "mortality")}
    next_year = f"{int(stored['valuation_date'][:4]) + 1}-12-31"
    moved = lv.load(settings | {"valuation_date": next_year, "prior": output_of(pack).name}).note.reconciliation
    assert moved["opening"] == stored["liability"]["total"]
    # A curve that keeps its shape has not moved to its forward rates. Its stored reconciliation covers that line.
    lines = ["demographic", "past_service_cost", *([] if "curves" in pack.name else ["financial"])]
    assert {line: moved[line] for line in lines} == pytest.approx(dict.fromkeys(lines, 0), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pack", [OLD / "pack.yaml", NEW / "pack.yaml", NEW / "pack-rolled.yaml", NEW / "pack-curves.yaml"], ids=named
)
def test_verify_reruns_a_stored_folder_that_has_moved(pack, tmp_path):
    folder = copied(pack.parent, tmp_path) / output_of(pack).name
    left_out = [
        name for name in json.loads((folder / "manifest.json").read_bytes())["files"] if not (folder / name).exists()
    ]
    run = command("verify", folder)
    assert "Every input is as recorded." in run.stdout, run.stdout + run.stderr
    differing = re.findall(r"^  (\S.*?): was", run.stdout, re.MULTILINE)
    assert [key for key in differing if not (may_differ(pack.parent, key) or correction(pack, key))] == []
    assert ("The figures agree." in run.stdout) == (pack == NEW / "pack-curves.yaml")
    edited = "".join(re.findall(r"Edited or removed since the run: (.*)", run.stdout))
    assert sorted(re.findall(r"\w+\.\w+", edited)) == sorted(left_out)
    assert run.returncode == (1 if left_out or differing else 0)


@pytest.mark.parametrize("release", [OLD, NEW], ids=named)
@pytest.mark.slow
def test_a_stored_folder_can_be_written_over(release, tmp_path):
    folder = copied(release, tmp_path)
    (folder / "output-curves" / "notes.txt").write_bytes(b"The user's own file.")
    names = set(contents(folder / "output-curves"))
    lv.load(folder / "pack-curves.yaml").change(discount_rate="4%").save(folder / "output-curves")
    assert results(folder / "output-curves")["assumptions"]["discount_rate"] == pytest.approx(0.04)
    # These schemes have warnings, which now also go into a file of their own.
    assert {path.name for path in set(contents(folder / "output-curves")) ^ names} == {"preparer-notes.txt"}


@pytest.mark.slow
@pytest.mark.parametrize("release", [OLD, NEW], ids=named)
def test_the_stored_notebook_and_templates_build_a_pack_over_the_stored_one(release, tmp_path):
    folder = copied(release, tmp_path)
    own = ["--notebook", "notebooks/disclosure_pack.ipynb", "--templates", "templates"]
    settings = settings_of(folder / "pack.yaml")
    settings["report"]["formats"] = ["html", "pdf", "xlsx"]
    (folder / "pack.yaml").write_text(yaml.safe_dump(settings, sort_keys=False), "utf-8")
    run = command("pack", "pack.yaml", "--out", "output", *own, cwd=folder)
    assert run.returncode == 0, run.stderr
    found = results(folder / "output")
    assert_stored_figures(release / "pack.yaml", found | {"inputs": results(release / "output")["inputs"]})
    page = (folder / "output" / "pack.html").read_text("utf-8")
    assert "Reconciliation of the obligation" in page
    assert "Longevity hedging" in page
    assert (folder / "output" / "pack.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize(
    "notebook",
    [path for path in sorted(STORED.glob("release-*/notebooks/*.ipynb")) if path.stem != "disclosure_pack"],
    ids=named,
)
def test_a_stored_notebook_runs(notebook, tmp_path):
    parameters = {}
    if notebook.stem == "japan_2005":
        parameters = {"hmd_dir": str(shared("data/hmd/JPN")), "paths": 1000}
    papermill.execute_notebook(notebook, tmp_path / "run.ipynb", parameters, cwd=tmp_path, progress_bar=False)


# The templates of 1.1.0 reach into the library's objects. Those of 1.0.0 hold only the layout.


def rendered(study, sections=SECTIONS):
    pack = lv.Pack(study, templates=TEMPLATES)
    return {"cover": pack.cover()} | {name: pack.section(name) for name in sections}


def spelt(node):
    """An expression such as `note.year.history`, much as the template has it."""
    if isinstance(node, nodes.Getattr):
        return f"{spelt(node.node)}.{node.attr}"
    if isinstance(node, nodes.Getitem):
        return f"{spelt(node.node)}[{spelt(node.arg)}]"
    if isinstance(node, nodes.Call):
        return f"{spelt(node.node)}()"
    if isinstance(node, nodes.Neg):
        return f"-{spelt(node.node)}"
    if isinstance(node, nodes.Const) and isinstance(node.value, str | int):
        return repr(node.value)
    return node.name if isinstance(node, nodes.Name) else "..."


def attribute_named(node):
    """The attribute that a filter such as `selectattr("found")` reads from each item, if it reads one."""
    given = node.args[:1] if node.name in ("selectattr", "rejectattr") else []
    given += [keyword.value for keyword in node.kwargs if keyword.key == "attribute"]
    return given[0].value if given else None


def place(file, node):
    words = f"each item's {attribute_named(node)}" if isinstance(node, nodes.Filter) else spelt(node)
    # Each kind of doubt has its own facts, so there the line matters too.
    return f"{file}, line {node.lineno}: {words}" if words.startswith("facts.") else f"{file}: {words}"


def places_in_templates():
    """Every place at which a stored template reads a name, an attribute or an item."""
    environment, found = jinja2.Environment(extensions=["jinja2.ext.do"]), set()
    for path in (TEMPLATES / "sections").rglob("*.md.j2"):
        tree = environment.parse(path.read_text("utf-8"))
        for node in tree.find_all((nodes.Name, nodes.Getattr, nodes.Getitem, nodes.Filter)):
            if attribute_named(node) is not None if isinstance(node, nodes.Filter) else node.ctx == "load":
                found.add(place(path.relative_to(TEMPLATES / "sections").as_posix(), node))
    return found


@pytest.fixture
def evaluated(monkeypatch):
    """The places in the stored templates that have given a value. Jinja is made to note each one as it runs."""
    seen = set()

    def note(where, value):
        if not isinstance(value, jinja2.Undefined):
            seen.add(where)
        return value

    def note_items(where, items):
        items = list(items)
        if items:
            seen.add(where)
        return items

    class Noting(CodeGenerator):
        def visit(self, node, *arguments, **options):
            stored = TEMPLATES.resolve() in (ROOT / self.filename).parents
            reads = isinstance(node, nodes.Name | nodes.Getattr | nodes.Getitem) and node.ctx == "load"
            if stored and reads:
                self.write(f"environment.note({place(self.name, node)!r}, ")
                super().visit(node, *arguments, **options)
                self.write(")")
                return
            if stored and isinstance(node, nodes.Filter) and attribute_named(node) is not None:
                given = [nodes.Const(place(self.name, node)), node.node]
                node.node = nodes.Call(nodes.EnvironmentAttribute("note_items"), given, [], None, None)
            super().visit(node, *arguments, **options)

    compile_afresh, compiled = jinja2.Environment.compile, {}

    def compile_once(environment, source, *names):
        if (source, names) not in compiled:
            compiled[source, names] = compile_afresh(environment, source, *names)
        return compiled[source, names]

    monkeypatch.setattr(jinja2.Environment, "compile", compile_once)
    monkeypatch.setattr(jinja2.Environment, "code_generator_class", Noting)
    monkeypatch.setattr(jinja2.Environment, "note", staticmethod(note), raising=False)
    monkeypatch.setattr(jinja2.Environment, "note_items", staticmethod(note_items), raising=False)
    return seen


def population(scheme, name, title="Simulated population", years=(1995, 2024), male=-0.02, female=-0.02, gap=0.5):
    """A folder of simulated deaths and exposures, whose log rates move by `male` and `female` a year."""
    random = np.random.default_rng(1)
    lines = {"Deaths": [], "Exposures": []}
    for year in range(years[0], years[1] + 1):
        level = np.array([female, male]) * (year - years[1]) - [gap, 0] + random.normal(0, 0.003, 2)
        for age in range(60, 90):
            women, men = random.poisson(1e6 * np.exp(level - 4.8 + 0.1 * (age - 60)))
            lines["Deaths"].append(f"{year} {age} {women} {men} {women + men}")
            lines["Exposures"].append(f"{year} {age} 1000000 1000000 2000000")
    for kind, rows in lines.items():
        heading = title.replace("KIND", kind) if "KIND" in title else f"{title}, {kind} (period 1x1)"
        scheme.file(f"{name}/{kind}_1x1.txt", "\n".join([heading, "", "Year Age Female Male Total", *rows, ""]))
    return str(scheme.folder / name)


def varied_schemes(scheme):
    """Small simulated schemes, each with the sections to render. Together they reach all that the templates read."""
    risk = {"data": str(NEW / "hmd"), "ages": "60-89", "paths": 100, "horizon": 1, "backtest_years": 0}

    def load(text="{}", census=CENSUS, **settings):
        return scheme.load(census, **yaml.safe_load(text), **settings)

    # Events, policies, hedges, a reconciliation and nearly every kind of benefit.
    yield lv.load(NEW / "pack.yaml").change(paths=100, horizon=1), SECTIONS
    yield lv.load(NEW / "pack-curves.yaml"), ["assumptions", "sensitivities"]

    # A census that is rolled forward for a second year, with a change of method.
    rolled = settings_of(NEW / "pack-rolled.yaml") | {
        "valuation_date": "2027-12-31",
        "members": {"file": str(NEW / "members-2025.csv"), "date": "2025-12-31"},
        "prior": str(NEW / "output-rolled"),
        "sensitivities": {"life_expectancy": "age rating"},
    }
    yield lv.load(rolled), ["summary", "membership", "assumptions", "obligation", "sensitivities", "checklist"]

    # A census in parts of different dates, with a retirement in the coming year and a tranche that starts late.
    scheme.file("others.csv", "id,status,sex,age,pension,extra\nB-001,deferred,male,63.7,9000,500\n")
    text = """
        members: [{file: members.csv, date: 2024-12-31}, {file: others.csv, date: 2025-06-30}]
        benefits:
          retirement_age: 65
          commutation: {fraction: 25%, factor: 15}
          tranches: {pension: {}, extra: {from_age: 70}}
        scheme: {name: Simulated Scheme, currency: USD}
    """
    yield (
        load(text, "id,status,sex,age,pension,extra\nA-001,pensioner,male,72,9000,500\n"),
        ["membership", "obligation", "method"],
    )

    # A first year from published figures, with a surplus and the scheme's own deaths.
    lives = pd.DataFrame({"sex": ["male", "female"] * 30, "pension": 5000})
    lives["date_of_birth"] = [f"{1930 + row // 3}-06-15" for row in range(60)]
    lives["date_of_death"] = ["2023-03-15" if row % 3 else "" for row in range(60)]
    scheme.file("lives.csv", lives)
    experience = {"file": "lives.csv", "from": "2020-12-31"}
    text = """
        prior:
          valuation_date: 2024-12-31
          benefits: {tranches: {pension: {increase: 2%}}}
          published: {liability: 450000, assets: 600000}
        accounts: {assets: 700000, employer_contributions: 0, asset_ceiling: 50000, ceiling_available_as: refund}
    """
    fuller = {"level_uncertainty": "3%", "years": "1995-2019", "simulate_gap": True, "compare_trends": True}
    corridor = {"corridor": {"threshold": "0.1%", "probability": "1%"}}
    yield load(text, experience=experience, risk=risk | fuller | corridor), SECTIONS

    # Cash flows in place of a census.
    scheme.file("flows.csv", scheme.load().by_year[["cash_flow"]].reset_index())
    text = "members: {cash_flows: flows.csv, men: 60%, lives: 5}"
    yield load(text, risk=risk | {"drift_years": "2010-2024"}, experience=experience), SECTIONS

    # Lump sums alone, with no assets, in a first year.
    text = """
        financial: {discount_rate: 2%, salary_growth: 2%}
        benefits:
          retirement_age: 60
          withdrawal: {30: 5%, 55: 1%}
          lump_sums: {allowance: {multiples: 2}}
        prior: {valuation_date: 2024-12-31, published: {liability: 100000, assets: 0}}
        accounts: {assets: 0}
    """
    actives = "id,status,sex,age,salary,service\nA,active,male,40,30000,10\nB,active,female,50,40000,20\n"
    yield load(text, actives), SECTIONS
    text = text.replace("withdrawal: {30: 5%, 55: 1%}", "retirement_rates: {55: 10%, 62: 50%}")
    yield load(text, actives), ["assumptions"]

    # A first year whose service cost is estimated, and then a second that has every comparative.
    text = """
        financial: {discount_rate: 5%, salary_growth: 2%}
        benefits: {retirement_age: 65, tranches: {pension: {accrual: 1/60}}}
    """
    first = load(text, actives, prior={"valuation_date": "2024-12-31", "published": {"liability": 200_000}})
    yield first, ["obligation"]
    first.save(scheme.folder / "first")
    yield load(text, actives, prior="first", valuation_date="2026-12-31"), ["checklist"]

    # Each kind of doubt about the model, and each kind of credit for its data. All of the data is simulated.
    released = "Testland, KIND (period 1x1), Last modified: 03 Feb 2025"
    for name, options in {
        "rising": {"male": 0.02, "title": f"{released}; Methods Protocol: v6 (2017)"},
        "creeping": {"male": 0.003, "female": 0.003, "title": f"{released} (JMD)"},
        "crossing": {"male": -0.03, "female": -0.01, "gap": 0.1, "years": (1940, 1969)},
    }.items():
        yield load(risk=risk | {"data": population(scheme, name, **options)}), ["summary", "method"]

    # Enough members and paths for a proxy to be tried.
    many = pd.DataFrame({"status": "pensioner", "sex": ["male", "female"] * 150, "pension": 5000})
    many = many.assign(age=60.5 + many.index % 37, spouse_age=50.5 + many.index % 41, spouse_fraction=0.5)
    yield load(census=many, risk=risk | {"paths": 5000}), ["method"]


@pytest.mark.slow
def test_the_stored_templates_can_read_everything_that_they_name(evaluated, scheme):
    """This is not marked as slow, since nothing else catches the renaming of what only users' templates read."""
    for study, sections in varied_schemes(scheme):
        rendered(study, sections)
    fit = lv.fit(lv.read_hmd(NEW / "hmd"), "male", ages=(60, 69))
    lv.model_report(fit, 5, templates=TEMPLATES)
    lv.model_report(fit, 29, templates=TEMPLATES)
    places = places_in_templates()
    assert len(places) > 500
    assert not places - evaluated, "No scheme reached these:\n" + "\n".join(sorted(places - evaluated))


@pytest.mark.slow
@pytest.mark.parametrize("example", ["sample", "uk", "us", "japan"])
def test_the_stored_templates_render_the_examples(example, tmp_path):
    if example != "sample":
        assert command("init", tmp_path, "--example", example).returncode == 0
    study = lv.sample() if example == "sample" else lv.load(tmp_path / "pack.yaml")
    sections = rendered(study.change(paths=500) if study.risk else study)
    assert all(sections[name].blocks for name in (SECTIONS if example == "sample" else ("summary", "accounts")))
