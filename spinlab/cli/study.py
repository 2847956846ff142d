"""`spinlab study`: a sweep of N, γ or ε, to a file that the same command continues from."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Column, Table

from spinlab.cli.options import FilePath, Number, flags, given, progress_bar, setting_options
from spinlab.errors import Refusal
from spinlab.parsing import parse_setting, split_list
from spinlab.resources import available_cores
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies import summary, tables
from spinlab.studies.cluster import dask_client
from spinlab.studies.collector import Collector
from spinlab.studies.execution import MOST_WORKERS, check_workers
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import MOST_RUNS, SHORTEST_DURATION, dynamics_using
from spinlab.studies.protocol import KEPT, LEVELS, STAGES
from spinlab.studies.storage import versions_note
from spinlab.studies.sweeps import complete, only_sweep, prepare

_SWEEP_FLAGS = {"N": "--sizes", "gamma": "--gammas", "energy": "--energies"}

workers_option = click.option(
    "--workers", type=Number(1, MOST_WORKERS, integer=True), help="Local threads. [default: one a core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address, such as tcp://HOST:8786."
)


@click.command()
@setting_options()
@click.option("--sizes", metavar="LIST", help="Values of N to sweep, such as 125,250,500.")
@click.option("--gammas", metavar="LIST", help="Values of γ to sweep, in the LLG bath.")
@click.option("--energies", metavar="LIST", help="Values of ε to sweep.")
@click.option(
    "--runs", type=Number(1, MOST_RUNS, integer=True), default=100, help="For each value. [default: 100]"
)
@click.option(
    "--t-max",
    "--t_max",
    type=Number(SHORTEST_DURATION, LONGEST_DURATION),
    help="Duration. [default: several lifetimes]",
)
@click.option("--observable", type=click.Choice(KEPT, False), help="What to follow. [default: by regime]")
@click.option("--stage", type=click.Choice(STAGES, False), help="What to time. [default: by regime]")
@click.option(
    "--levels",
    type=click.Choice(LEVELS, False),
    default="finite",
    help="Measure lifetimes between the levels of N spins, or between those of N = ∞, which are the same at "
    "every size. [default: finite]",
)
@click.option(
    "--out",
    type=FilePath(),
    required=True,
    help="A .nc file, new or to continue; or a .csv for the table of lifetimes alone.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@workers_option
@scheduler_option
def study(
    out: Path, levels: str, as_json: bool, workers: int | None, scheduler: str | None, **options: Any
) -> None:
    """Measure how a lifetime scales with N, γ or ε. After an interruption, the same command continues."""
    if out.suffix.lower() not in (".nc", ".csv"):
        raise Refusal(f"--out = {out} is not allowed: use a name that ends in .nc or .csv.")
    spec, design = _spec_and_design(options)
    runs_file = tables.file_for_runs(out, design.sweep)
    with cluster(scheduler, workers) as executor:
        collector = prepare(spec, design, runs_file)
        _announce(collector, runs_file, workers, executor)
        try:
            with progress_bar("Simulating") as progress:
                progress(collector.fraction_done)
                complete(collector, runs_file, workers, executor, progress)
        except (KeyboardInterrupt, ConnectionError):
            if runs := collector.runs_finished:
                click.echo(f"{runs} runs are saved. The same command goes on from them.", err=True)
            raise
    if note := versions_note(collector):
        click.echo(f"Note: {note}", err=True)
    dataset = collector.dataset(with_runs=False, levels=levels)
    tables.finish(dataset, out)
    if as_json:
        click.echo(json.dumps(summary.as_json(dataset), indent=2, allow_nan=False))
    else:
        _print_result(dataset)


@contextmanager
def cluster(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """The executor that the flags ask for: a Dask client, or None for local threads."""
    if scheduler is None:
        yield None
        return
    if workers is not None:
        raise Refusal("Give --workers or --scheduler, not both: a cluster has workers of its own.")
    with dask_client(scheduler) as client:
        threads = sum(client.nthreads().values())
        state = (
            f"{threads} worker threads" if threads else "no workers yet: waiting for `dask worker` to join"
        )
        click.echo(f"The scheduler has {state}.", err=True)
        yield client


def describe_duration(core_seconds: float, workers: int | None, executor: Any) -> str:
    """For instance "4 minutes on 2 cores". A cluster's size can change, so it gets the time of one core."""
    cores = 1 if executor else min(check_workers(workers, None), available_cores())
    seconds, where = core_seconds / cores, f"on {cores} cores" if cores > 1 else "of one core"
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit} {where}"
    return f"{max(seconds, 1):.0f} s {where}"


def _spec_and_design(options: dict[str, Any]) -> tuple[RunSpec, Design]:
    lists = {name: options.pop(flag.lstrip("-")) for name, flag in _SWEEP_FLAGS.items()}
    sweep, text = only_sweep(lists, ", ".join(_SWEEP_FLAGS.values()))
    if options[sweep] is not None:
        raise Refusal(f"{flags(sweep)[0]} cannot go with {_SWEEP_FLAGS[sweep]}, which sweeps it.")
    values = _parse_list(sweep, text)
    design = Design(sweep, values, *(options.pop(name) for name in ("runs", "t_max", "observable", "stage")))
    implied = {"dynamics": users[0]} if (users := dynamics_using(sweep)) else {}
    return RunSpec(**implied | given(options) | {sweep: values[0]}), design


def _parse_list(name: str, text: str) -> tuple[float, ...]:
    return tuple(parse_setting(name, part) for part in split_list(_SWEEP_FLAGS[name], text))


def _announce(collector: Collector, out: Path, workers: int | None, executor: Any) -> None:
    plan = collector.plan
    if collector.runs_finished:
        click.echo(f"{out} already has {collector.runs_finished} of {sum(plan.runs)} runs.", err=True)
    if not collector.is_complete:
        seconds = plan.estimate_seconds() * (1 - collector.fraction_done)
        timed = " or ".join(dict.fromkeys(plan.observables))
        click.echo(
            f"Timing the {plan.stage} of {timed} up to t = {max(plan.durations):g}, with seed "
            f"{plan.spec.seed}. Expect about {describe_duration(seconds, workers, executor)}.",
            err=True,
        )


def _print_result(dataset: Any) -> None:
    sweep = dataset.attrs["sweep"]
    rows = summary.lifetime_table(dataset)
    columns = {
        summary.SYMBOLS[sweep]: [f"{row[sweep]:.7g}" for row in rows],
        "timed": [row["lifetime_observable"] for row in rows],
        "lifetime": [summary.lifetime_text(row) for row in rows],
        "local α": [summary.slope_text(row) for row in rows if dataset.attrs["law"] == "power"],
        "runs": [str(row["runs_finished"]) for row in rows],
        "censored": [str(row["runs_censored"]) for row in rows],
        "t_max": [f"{row['t_max']:.7g}" for row in rows],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(*(Column(heading, justify="right") for heading in shown), box=None)
    for cells in zip(*shown.values(), strict=True):
        table.add_row(*cells)
    Console().print(table)
    click.echo(summary.summary(dataset))
