"""`spinlab measure`: averages with their errors beside the exact values, at one point or over lists."""

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import param
from rich.console import Console
from rich.table import Column, Table

from spinlab.cli.options import FilePath, Number, flags, given, progress_bar, setting_options
from spinlab.cli.study import cluster, describe_duration, scheduler_option, workers_option
from spinlab.errors import Refusal
from spinlab.parsing import parse_number, parse_setting, split_list
from spinlab.settings import NAMES, Settings, check_number, quoted
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies import keeping
from spinlab.studies.measuring import results
from spinlab.studies.measuring.averages import with_error
from spinlab.studies.measuring.expected import LABELS
from spinlab.studies.measuring.pilot import USUAL_RUNS
from spinlab.studies.measuring.running import finish, prepare
from spinlab.studies.measuring.scan import MOST_VALUES, SETTINGS, Scan, at_point, key
from spinlab.studies.measuring.storage import SCAN_FILE
from spinlab.studies.plan import MOST_RUNS, SHORTEST_DURATION

if TYPE_CHECKING:
    import xarray as xr


class Values(click.ParamType):
    """One value of a setting, a list such as 100,400, or a range such as 0.40:0.55:7."""

    name = "VALUES"

    def __init__(self, setting: str) -> None:
        self.setting = setting

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        flag = flags(self.setting)[0]
        if not re.search("[:;,]", value) or re.fullmatch(r"\s*-?0,\d+\s*", value):  # or a decimal comma
            return parse_setting(self.setting, value)
        return [each for part in split_list(flag, value) for each in self._values(flag, part)]

    def _values(self, flag: str, text: str) -> list[float]:
        if ":" not in text:
            return [parse_setting(self.setting, text)]
        *ends, count = text.split(":")
        if len(ends) != 2 or not all(end.strip()[-1:].isdigit() for end in ends):
            raise Refusal(
                f"{flag} = {quoted(text)} is not a range: write first:last:count, as in 0.4:0.55:7."
            )
        name = f"the count in {flag}"
        count = check_number(name, parse_number(name, count, integer=True), 2, MOST_VALUES, integer=True)
        first, last = (parse_setting(self.setting, end) for end in ends)
        values = np.linspace(first, last, count).tolist()
        return list(map(round if isinstance(Settings.param[self.setting], param.Integer) else key, values))


@click.command()
@setting_options(kinds={name: Values(name) for name in SETTINGS})
@click.option(
    "--runs",
    type=Number(2, MOST_RUNS, integer=True),
    default=USUAL_RUNS,
    help=f"For each point. [default: {USUAL_RUNS}]",
)
@click.option(
    "--t-max",
    "--t_max",
    type=Number(SHORTEST_DURATION, LONGEST_DURATION),
    help="Duration. [default: chosen for each point]",
)
@click.option("--out", type=FilePath(), help="A .nc file, new or to add to; or a .csv for the table alone.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@workers_option
@scheduler_option
def measure(
    runs: int,
    t_max: float | None,
    out: Path | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Measure averages with their errors, beside the exact values for this N.

    One or two of n, D, N, energy, T, gamma and field may be a list, as in -N 100,400, or a range
    first:last:count, as in -T 0.40:0.55:7. With --out, the same command continues after an interruption.
    """
    if out and out.suffix.lower() not in (".nc", ".csv"):
        raise Refusal(f"--out = {out} is not allowed: use a name that ends in .nc or .csv.")
    spec, lists = _spec_and_lists(given(options))
    scan, runs_file = prepare(spec, lists, runs, t_max, out)
    with cluster(scheduler, workers) as executor:
        _announce(scan, runs_file, workers, executor)
        try:
            with progress_bar("Measuring") as progress:
                progress(scan.fraction_done)
                keeping.complete(scan, SCAN_FILE, runs_file, workers, executor, progress)
        except (KeyboardInterrupt, ConnectionError):
            if runs_file:
                click.echo(
                    f"{scan.runs_finished} runs are saved. The same command goes on from them.", err=True
                )
            raise
    result = finish(scan, out)
    if as_json:
        click.echo(json.dumps(results.as_json(result), indent=2, allow_nan=False))
    else:
        Console().print(_table_of_points(result) if scan.axes else _table_of_quantities(result))
        click.echo(result.attrs["summary"])


def _spec_and_lists(options: dict[str, Any]) -> tuple[RunSpec, dict[str, list[float]]]:
    """A list of γ implies the bath that has one."""
    lists = {name: options[name] for name in NAMES if isinstance(options.get(name), list)}
    implied = {"dynamics": "llg"} if "gamma" in lists else {}
    first = {name: values[0] for name, values in lists.items()}
    if not lists:
        return RunSpec(**options), lists
    try:
        return RunSpec.quietly(implied | options | first), lists
    except Refusal as error:
        raise at_point(first, error) from None


def _announce(scan: Scan, out: Path | None, workers: int | None, executor: Any) -> None:
    if scan.runs_finished:
        click.echo(
            f"{out} already has {scan.runs_finished} of {scan.runs * len(scan.points)} runs.", err=True
        )
    if not scan.is_complete:
        seconds = scan.estimate_seconds() * (1 - scan.fraction_done)
        likely, worst = (
            describe_duration(seconds * times, workers, executor)
            for times in (1, scan.work_at_worst / scan.work)
        )
        unsettled = "" if worst == likely else f", or {worst} if the runs do not settle"
        click.echo(f"Measuring with seed {scan.given['seed']}. Expect about {likely}{unsettled}.", err=True)


def _table_of_quantities(result: "xr.Dataset") -> Table:
    (row,) = results.point_rows(result)
    table = Table("", "measured", "equilibrium", box=None)
    for name, (_, words) in LABELS.items():
        if not math.isnan(row[name]):
            table.add_row(words, with_error(row[name], row[f"{name}_error"]), _exact(row[f"{name}_theory"]))
    return table


def _table_of_points(result: "xr.Dataset") -> Table:
    """There is room for m alone. Files and JSON have everything."""
    dims = list(map(str, result.m.dims))
    headings = [*dims, "m", "equilibrium m", "status", "t_max"]
    table = Table(*(Column(heading, justify="right") for heading in headings), box=None)
    for row in results.point_rows(result):
        place = [f"{row[name]:.7g}" for name in dims]
        m = with_error(row["m"], row["m_error"])
        table.add_row(*place, m, _exact(row["m_theory"]), row["status"], f"{row['t_max']:g}")
    return table


def _exact(value: float) -> str:
    return f"{value:.5g}".replace("-", "−")
