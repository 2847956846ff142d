"""`spinlab study`: a sweep of N, γ or ε, to a file that the same command continues from."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table

from spinlab.cli.options import FilePath, Number, flags, given, progress_bar, setting_options
from spinlab.errors import Refusal
from spinlab.parsing import parse_setting, split_list
from spinlab.resources import available_cores
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies import summary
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
@click.option("--out", type=FilePath(), required=True, help="A .nc file, new or to continue.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@workers_option
@scheduler_option
def study(
    out: Path, levels: str, as_json: bool, workers: int | None, scheduler: str | None, **options: Any
) -> None:
    """Measure how a lifetime scales with N, γ or ε. After an interruption, the same command continues."""
    if out.suffix.lower() != ".nc":
        raise Refusal(f"--out = {out} is not allowed: use a name that ends in .nc.")
    spec, design = _spec_and_design(options)
    with cluster(scheduler, workers) as executor:
        collector = prepare(spec, design, out)
        _announce(collector, out, workers, executor)
        try:
            with progress_bar("Simulating") as progress:
                progress(collector.fraction_done)
                complete(collector, out, workers, executor, progress)
        except (KeyboardInterrupt, ConnectionError):
            click.echo(
                f"{collector.runs_finished} runs are saved. The same command goes on from them.", err=True
            )
            raise
    if note := versions_note(collector):
        click.echo(f"Note: {note}", err=True)
    dataset = collector.dataset(with_runs=False, levels=levels)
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
        click.echo(
            f"Timing the {plan.stage} of {plan.observable} up to t = {max(plan.durations):g}, with seed "
            f"{plan.spec.seed}. Expect about {describe_duration(seconds, workers, executor)}.",
            err=True,
        )


def _print_result(dataset: Any) -> None:
    sweep = dataset.attrs["sweep"]
    table = Table(box=None)
    for heading in (summary.SYMBOLS[sweep], "lifetime", "runs", "censored", "t_max"):
        table.add_column(heading, justify="right")
    for row in summary.lifetime_table(dataset):
        counts = (f"{row[name]:.7g}" for name in ("runs_finished", "runs_censored", "t_max"))
        table.add_row(f"{row[sweep]:.7g}", summary.lifetime_text(row), *counts)
    Console().print(table)
    click.echo(summary.summary(dataset))
