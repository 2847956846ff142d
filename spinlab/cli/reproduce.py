"""`spinlab reproduce`: the paper's figures and claims, as a report with its data."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table

from spinlab.cli.options import FilePath, Number, progress_bar
from spinlab.cli.study import cluster, describe_duration, scheduler_option, workers_option
from spinlab.errors import Refusal
from spinlab.settings import Settings
from spinlab.simulation.formats.disk import check_writable, write_file
from spinlab.studies.collector import Collector
from spinlab.studies.paper import reproduction
from spinlab.studies.paper.claims import claims
from spinlab.studies.paper.running import complete_all


@click.command(epilog=f"\b\nScenarios:\n  {(chr(10) + '  ').join(reproduction.NAMES)}")
@click.argument("scenarios", nargs=-1, metavar="[SCENARIO]...")
@click.option(
    "--out",
    type=FilePath(),
    required=True,
    help="A folder for the report and its data, new or to continue.",
)
@click.option("--paper-scale", is_flag=True, help="Hundreds of runs, and larger N. Takes hours.")
@click.option(
    "--seed",
    type=Number(*Settings.param["seed"].bounds, integer=True),
    default=1,
    help="Another seed gives an independent check. [default: 1]",
)
@workers_option
@scheduler_option
def reproduce(
    scenarios: tuple[str, ...],
    out: Path,
    paper_scale: bool,
    seed: int,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Regenerate the paper's figures and test its claims. After an interruption, the same command continues.

    With no SCENARIO, does them all. A name covers both of the paper's models; add -n1 or -n2 for one.
    The report holds the scenarios that are named; the data of others stay in the folder.
    """
    keys, report = reproduction.choose(scenarios), out / "report.html"
    if out.exists() and not out.is_dir():
        raise Refusal(f"--out = {out} is a file: name a folder for the report and its data.")
    _check_is_ours(report)
    with cluster(scheduler, workers) as executor:
        collectors = reproduction.prepare_all(keys, out, seed, paper_scale)
        check_writable(report)
        figures = _Figures(keys, collectors)
        try:
            _simulate(collectors, out, workers, executor, figures.draw_finished)
        except (KeyboardInterrupt, ConnectionError):
            click.echo(f"{out} has the finished runs. The same command continues from them.", err=True)
            raise

    click.echo("Drawing the figures.", err=True)
    html = figures.report_html(seed, paper_scale)
    report = write_file(html.encode(), report)
    reproduction.write_tables(figures.results, out)
    _print_claims(figures.results)
    click.echo(f"Wrote {report}, with the data beside it.")


class _Figures:
    """Each scenario's result and drawings, made once its runs are done."""

    def __init__(self, keys: list[str], collectors: dict[str, Collector]) -> None:
        self._collectors = collectors
        self.results: dict[str, Any] = dict.fromkeys(keys)
        self._drawn: dict[str, Any] = {}

    def draw_finished(self) -> None:
        from spinlab.plots.report.document import drawings  # HoloViews takes seconds to load

        for key in self.results:
            collector = self._collectors.get(key)
            if key not in self._drawn and (collector is None or collector.is_complete):
                self.results[key] = collector and reproduction.result_of(collector)
                self._drawn[key] = drawings(key, self.results[key])

    def report_html(self, seed: int, paper_scale: bool) -> str:
        from spinlab.plots.report.document import report_html

        self.draw_finished()
        return report_html(self.results, seed, paper_scale, self._drawn)


def _check_is_ours(report: Path) -> None:
    if report.is_file():
        with report.open("rb") as file:
            if b'<meta name="generator" content="spinlab ' not in file.read(500):
                raise Refusal(f"{report} is not spinlab's, and was left alone. Choose another folder.")


def _simulate(
    collectors: dict[str, Collector],
    out: Path,
    workers: int | None,
    executor: Any,
    meanwhile: Callable[[], None],
) -> None:
    unfinished = {key: collector for key, collector in collectors.items() if not collector.is_complete}
    if not unfinished:
        return
    seconds = {key: collector.plan.estimate_seconds() for key, collector in unfinished.items()}

    def seconds_left() -> float:
        return sum(seconds[key] * (1 - collector.fraction_done) for key, collector in unfinished.items())

    total = seconds_left()
    expected = describe_duration(total, workers, executor)
    click.echo(f"{len(unfinished)} of {len(collectors)} studies to run. Expect about {expected}.", err=True)
    with progress_bar("Simulating") as show:
        studies = {reproduction.study_path(out, key): collector for key, collector in unfinished.items()}
        complete_all(studies, workers, executor, lambda: show(1 - seconds_left() / total), meanwhile)


def _print_claims(results: reproduction.Results) -> None:
    table, verdicts = Table(box=None), []
    for heading in ("scenario", "claim", "paper", "ours", "verdict"):
        table.add_column(heading, no_wrap=heading != "claim")
    for key, study in results.items():
        for claim in claims(key, study):
            ours = claim.ours_text + (f"\n({claim.finite_text})" if claim.finite_text else "")
            table.add_row(key, claim.claim, claim.paper_text, ours, claim.verdict)
            verdicts.append(claim.verdict)
    console = Console()
    console.width = console.width if console.is_terminal else 120
    console.print(table)
    if any(study is not None and "finite_exponent" in study.attrs for study in results.values()):
        click.echo("In brackets: timed between the levels of N spins, rather than those of N = ∞.")
    click.echo(", ".join(f"{verdict}: {count}" for verdict, count in Counter(verdicts).most_common()))
