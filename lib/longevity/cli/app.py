"""The `longevity` command."""

import gc
import json
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from longevity.cli.console import exit_code, progress, say, warn
from longevity.cli.parameters import Parameters, WithParameters, by_key
from longevity.files import long_path
from longevity.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

PackFile = Annotated[Path, typer.Argument(metavar="PACK.yaml", help="The scheme's settings.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
Notebook = Annotated[Path | None, typer.Option(metavar="FILE", help="Your own copy of the pack's notebook.")]
Templates = Annotated[Path | None, typer.Option(metavar="DIR", help="A folder of your own copies of templates.")]


def main() -> None:
    gc.set_threshold(50_000)  # most objects come from imports and last to the end, so scanning them is wasted time
    code = exit_code(lambda: app(prog_name="longevity"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the work is over, and only Python's own tidying is left
    gc.freeze()
    sys.exit(code)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"longevity {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """IAS 19-style longevity disclosure packs. Start with `longevity demo`."""


@app.command()
def demo(
    out: Out = Path("outputs"),
    hmd: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Real HMD files, in place of the simulated ones.")
    ] = None,
) -> None:
    """Build the pack for a simulated sample scheme."""
    from longevity.samples.examples import write_sample
    from longevity.storage.folders import check_closed

    check_closed(long_path(out))
    progress("Simulating the sample scheme")
    pack(write_sample(long_path(out) / "inputs", hmd), out)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    notebooks: Annotated[bool, typer.Option("--notebooks", help="Also copy the notebooks, for editing.")] = False,
    templates: Annotated[
        bool, typer.Option("--templates", help="Also copy the report templates, for editing.")
    ] = False,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A fuller simulated scheme: uk, us or japan. Or all three: group."),
    ] = None,
) -> None:
    """Write a working, commented pack.yaml and census to edit."""
    from longevity.samples.examples import write_starter

    quote = '"' * (" " in str(folder))
    written = write_starter(long_path(folder), notebooks, templates, example)
    command = "group" if "group.yaml" in written else "pack"
    say(
        f"Wrote {', '.join(written)} in {folder}.",
        f"Next: longevity {command} {quote}{folder / f'{command}.yaml'}{quote} --out {quote}{folder / 'pack'}{quote}",
    )


@app.command()
def check(pack_file: PackFile) -> None:
    """Report every problem in the inputs at once, and say what was understood."""
    from longevity.checks.model import backtest_notes
    from longevity.explore import load
    from longevity.report.formats import counted
    from longevity.report.understood import control_totals, understood

    study = load(pack_file)
    warn(study.review.findings)
    if study.risk:
        warn(backtest_notes(study.risk.backtests), "Note")
    say(
        control_totals(study),
        *(f"Reviewed: {entry['warning']} Reason: {entry['reason']}" for entry in study.reviewed),
        f"No errors, {counted(len(study.warnings), 'warning')}.",
        "",
        *understood(study),
    )


@app.command()
def schema() -> None:
    """Print the JSON Schema of pack.yaml, with which an editor completes and checks its keys."""
    from longevity.inputs.settings.json_schema import schema_text

    say(schema_text().rstrip())


@app.command()
def value(pack_file: PackFile, out: Out) -> None:
    """Write results.json, members.csv and cashflows.csv, with no report."""
    from longevity.explore import load

    _finish(out, load(pack_file).save(out))


@app.command(cls=WithParameters)
def pack(
    pack_file: PackFile, out: Out, notebook: Notebook = None, templates: Templates = None, parameters: Parameters = None
) -> None:
    """Write the results, and the report as a notebook and in each of report.formats: by default HTML, PDF and Excel."""
    from longevity.report.build import build_pack

    given = by_key(parameters or [])
    _finish(
        out, build_pack(pack_file, out, notebook=notebook, templates=templates, parameters=given, progress=progress)
    )
    _say_what_to_open(out)


@app.command()
def group(
    group_file: Annotated[Path, typer.Argument(metavar="GROUP.yaml", help="The plans and the exchange rates.")],
    out: Out,
    notebook: Notebook = None,
    templates: Templates = None,
) -> None:
    """Add several plans' output folders together, in one currency, and write the group's pack."""
    from longevity.report.build import build_group_pack

    _finish(out, build_group_pack(group_file, out, notebook, templates, progress))
    _say_what_to_open(out)


def _say_what_to_open(out: Path) -> None:
    from longevity.errors import listing
    from longevity.report.build import formats_in

    files = [str(out / f"pack.{name}") for name in formats_in(out)]
    to_read = [file for file in files if not file.endswith(".xlsx")] or files
    say(f"Open {listing(to_read, last='or')}.")


@app.command()
def explain(
    pack_file: PackFile,
    member_id: Annotated[str, typer.Argument(metavar="MEMBER_ID")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, in full precision.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Also write the valuation as a workbook of live formulas.")
    ] = None,
) -> None:
    """Show one member's terms, and their value year by year."""
    from longevity.explore import load
    from longevity.report.member_terms import member_terms, years_in_text

    if out and out.suffix.lower() != ".xlsx":
        raise typer.BadParameter("Give a name that ends in .xlsx. For CSV, use --csv.", param_hint="--out")
    study = load(pack_file)
    years = study.explain(member_id)
    if out:
        from longevity.report.workings.member import workings
        from longevity.storage.folders import write_file

        book = workings(study, member_id)
        write_file(out, book.content, study.scheme.provenance.files)
        warn(book.warnings)
    if as_csv:
        say(years.to_csv(lineterminator="\n").rstrip())
        return
    say(*member_terms(study.scheme, member_id), "", *years_in_text(years))
    if out:
        say(f"Wrote {out}, whose formulas give {book.total:.2f}.")


@app.command()
def estimate(
    flows: Annotated[
        Path, typer.Argument(metavar="FLOWS.csv", help="Columns year, cash_flow and, optionally, retirement_year.")
    ],
    discount_rate: Annotated[str, typer.Option(metavar="RATE", help="Such as 3%.")],
    increase: Annotated[str, typer.Option(metavar="RATE", help="The yearly pension increase within the flows.")] = "0%",
    column: Annotated[str | None, typer.Option(help="The column of cash flows, if it has another name.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The worksheet, if there are several.")] = None,
    decimal: Annotated[
        str | None, typer.Option(help="point or comma, if the numbers could be read either way.")
    ] = None,
    values: Annotated[str | None, typer.Option(help="The cells of the cash flows, such as C5:C64.")] = None,
    terms: Annotated[str | None, typer.Option(help="Their years: cells such as B5:B64, or 1-60.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Estimate LE01 from aggregate cash flows."""
    from longevity import explore

    found = explore.estimate(
        flows, discount_rate, increase, column=column, sheet=sheet, decimal=decimal, values=values, terms=terms
    )
    figures = {"present_value": found.present_value, "le01": found.le01, "pv01": found.pv01}
    warn(found.warnings)
    if as_json:
        say(json.dumps(figures))
        return
    say(
        *(
            f"{name:<14}{figure:>22,.2f}"
            for name, figure in zip(("Present value", "LE01", "PV01"), figures.values(), strict=True)
        ),
        "The flows say nothing of deaths before retirement, so LE01 leaves out longer lives before it.",
    )


@app.command()
def tables(words: Annotated[list[str], typer.Argument(metavar="WORD...")]) -> None:
    """Search the published mortality tables and improvement scales."""
    from longevity.inputs.rates.catalogue import search_tables

    found = search_tables(" ".join(words))
    included, absent = found[found["id"] != ""], found[found["id"] == ""]
    lines = [f"{row.id:<10} {row.name}  [{row.kind}]  {row.note}".rstrip() for row in included.itertuples()]
    if lines or absent.empty:
        lines.append(f"{len(included)} found.")
    say(*lines, *absent["note"])


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
    pack_file: Annotated[Path | None, typer.Option(metavar="PACK.yaml", help="If the inputs have moved.")] = None,
) -> None:
    """Rerun a folder's inputs and say whether the figures still agree. Exits with 1 if not."""
    from longevity.errors import listing
    from longevity.files import Log, Override
    from longevity.group.study import GroupStudy
    from longevity.inputs.settings.overrides import settings_again
    from longevity.inputs.settings.packfile import PackFile
    from longevity.scheme.loading import read_overridden, read_scheme
    from longevity.storage import verify
    from longevity.study.study import Study

    def rerun(path: Path, overrides: list[Override], log: Log, is_group: bool) -> Mapping[str, Any]:
        file = PackFile.read(path)
        if is_group:
            return GroupStudy(file, log).results()
        if overrides:
            return Study(read_overridden(file, settings_again(file, overrides), log=log)).results()
        return Study(read_scheme(file, log=log)).results()

    found = verify.verify(long_path(folder), rerun, pack_file)
    if found.differences is None:
        say("The figures cannot be rerun.")
    elif found.differences:
        shown = found.differences if found.other_release else found.differences[:8]
        more = ", starting with" if shown != found.differences else ""
        say(f"The figures differ in {len(found.differences):,} places{more}:")
        say(*(f"  {difference}" for difference in shown))
    else:
        say("The figures agree." if found.outputs_checked else "Only results.json could be checked. It agrees.")
    say(*found.notes)
    if found.changed_inputs:
        say(f"Changed inputs: {listing(found.changed_inputs)}.")
    elif found.differences is not None:
        say("Every input is as recorded.")
    if found.edited_outputs:
        say(f"Edited or removed since the run: {listing(found.edited_outputs)}.")
    if not found.agrees:
        raise typer.Exit(1)


@app.command()
def batch(
    pack_files: Annotated[list[Path], typer.Argument(metavar="PACK.yaml...")],
    out: Out,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes; by default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers share these files.")
    ] = None,
    report: Annotated[bool, typer.Option(help="With --no-report, write the results only.")] = True,
    worker_path: Annotated[
        list[str] | None,
        typer.Option(metavar="HERE=THERE", help="A shared folder, as this machine and as the workers name it."),
    ] = None,
) -> None:
    """Run many schemes, skip those that are up to date, and write index.html and summary.csv."""
    from longevity.cli.batch import run_batch

    raise typer.Exit(run_batch(pack_files, long_path(out), jobs, scheduler, report, worker_path or ()))


def _finish(out: Path, notes: list[str]) -> None:
    from longevity.report.formats import Money

    results = json.loads((long_path(out) / "results.json").read_bytes())
    currency = (results.get("group") or results["scheme"])["currency"]
    amounts = results["liability"]["total"], results["le01"]["total"]
    liability, le01 = (Money.suited(currency, amount).quote(amount) for amount in amounts)  # as the pack rounds them
    warn(results["warnings"])
    warn(notes, "Note")
    say(f"Liability {liability}, LE01 {le01}. Results are in {out}.")


@app.command()
def fit(
    data: Annotated[
        Path, typer.Argument(metavar="HMD_DIR", help="An HMD folder or zip, or a table of deaths and exposures.")
    ],
    out: Out,
    sex: Annotated[str, typer.Option(help="male or female.")],
    ages: Annotated[str, typer.Option(metavar="FIRST-LAST")] = "60-99",
    years: Annotated[str, typer.Option(metavar="FIRST-LAST", help='Or such as "last 50". By default, all.')] = "",
    model: Annotated[str, typer.Option(help="cbd, m6, m7, m7s, lc, apc or plat.")] = "cbd",
    exclude_years: Annotated[list[str] | None, typer.Option(metavar="YEARS", help="Such as 2020,2021.")] = None,
    drift_years: Annotated[
        str, typer.Option(metavar="FIRST-LAST", help='The years that set the trend, or such as "last 30".')
    ] = "",
    clip_cohorts: Annotated[int, typer.Option(min=0, help="Give no weight to this many cohorts at each end.")] = 0,
    country: Annotated[str | None, typer.Option(help="The HMD code, if several countries' files are there.")] = None,
    report: Annotated[bool, typer.Option("--report", help="Also write report.html and report.pdf.")] = False,
) -> None:
    """Fit a mortality model, and write fit.json, rates.csv and projection.csv."""
    from longevity.checks.model import fit_warnings
    from longevity.core.mortality import fits
    from longevity.core.mortality import year_spans as windows
    from longevity.files import Log
    from longevity.inputs.populations.hmd import read_population
    from longevity.inputs.settings import values
    from longevity.percentages import parsed
    from longevity.storage.fits import FIT_MANIFEST, save_fit
    from longevity.storage.folders import check_not_inputs

    log = Log()
    population = read_population(data, str(data), log, country)
    check_not_inputs(out, log.files, FIT_MANIFEST)
    fitted = fits.fit(
        population,
        {"m": "male", "f": "female"}.get(sex.casefold(), sex.casefold()),
        parsed("--ages", values.span, ages),
        parsed("--years", windows.window, years) if years else None,
        model=model,
        exclude_years=parsed("--exclude-years", values.years, " ".join(exclude_years or [])),
        clip_cohorts=clip_cohorts,
        drift_years=parsed("--drift-years", windows.window, drift_years) if drift_years else None,
    )
    warn([*log.warnings, *fit_warnings(fitted)])
    if report:
        from longevity.report.build import build_model_report

        warn(build_model_report(lambda folder: save_fit(fitted, folder), out, FIT_MANIFEST, progress), "Note")
    else:
        warn(save_fit(fitted, out), "Note")
    say(
        f"{fitted.model.title}: deviance {fitted.deviance:,.1f}, {fitted.parameters} parameters, "
        f"{fitted.observations:,} cells. Results are in {out}."
    )
