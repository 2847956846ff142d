"""`spinlab run`: one run, to a CSV file or a saved run."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import spinlab as sl
from spinlab.cli.checkpoints import Checkpoints, as_argument
from spinlab.cli.options import FilePath, Number, flags, given, progress_bar, setting_options
from spinlab.errors import Refusal
from spinlab.settings import CHANGEABLE
from spinlab.simulation.editing import edit
from spinlab.simulation.formats import files, run_format
from spinlab.simulation.formats.disk import Output
from spinlab.simulation.infinite import InfiniteRun
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.running import run_to
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.merging import is_same_value

_CHANGEABLE_FLAGS = ", ".join(flags(name)[0] for name in CHANGEABLE)
DEFAULT_M0 = 0.01


@click.command()
@setting_options()
@click.option(
    "--t-max",
    "--t_max",
    type=Number(0, LONGEST_DURATION),
    default=100.0,
    help="Run until this time. [default: 100]",
)
@click.option(
    "--out",
    type=FilePath(),
    required=True,
    help="A .csv for the traces, or a .nc for the whole run.",
)
@click.option(
    "--resume",
    type=FilePath(),
    help=f"Continue this saved run. These change it: {_CHANGEABLE_FLAGS}.",
)
@click.option("--infinite", is_flag=True, help="Solve the equations for N = ∞ instead.")
@click.option(
    "--m0", type=Number(0, 1), help=f"Starting magnetisation for --infinite. [default: {DEFAULT_M0}]"
)
def run(
    t_max: float, out: Path, resume: Path | None, infinite: bool, m0: float | None, **settings: Any
) -> None:
    """Simulate one run and write it to a file."""
    if out.suffix.lower() not in (".csv", ".nc"):
        raise Refusal(f"--out = {out} is not allowed: use a name that ends in .csv or .nc.")
    _check_replaceable(out)
    if m0 is not None and not infinite:
        raise Refusal("--m0 only applies with --infinite.")
    if infinite and resume:
        raise Refusal("--infinite cannot continue a saved run: leave out --resume.")

    if infinite:
        _solve(_spec_of(settings), t_max, DEFAULT_M0 if m0 is None else m0, out)
    elif resume:
        _simulate(_resumed(resume, given(settings), t_max), t_max, out)
    else:
        sim = sl.Simulation(_spec_of(settings))
        if settings["seed"] is None:
            click.echo(f"Drew seed {sim.seed}: add --seed {sim.seed} to repeat this run.")
        if files.kind_of(earlier := out.with_suffix(".interrupted.nc")) == run_format.KIND:
            click.echo(
                f"Starting afresh. To continue the stopped run, add --resume {as_argument(earlier)}", err=True
            )
        _simulate(sim, t_max, out)


def _spec_of(settings: dict[str, Any]) -> sl.RunSpec:
    spec = edit(None, given(settings)).spec
    for note in spec.notes:
        warnings.warn(note, sl.SpinlabWarning, stacklevel=2)
    return spec


def _resumed(path: Path, settings: dict[str, Any], t_max: float) -> sl.Simulation:
    sim = sl.load(path)
    for name, value in settings.items():
        if name not in CHANGEABLE and not is_same_value(value, saved := getattr(sim.spec, name)):
            raise Refusal(
                f"{flags(name)[0]} = {value} differs from the saved run's "
                f"{'auto' if saved is None else saved}. "
                f"Only {_CHANGEABLE_FLAGS} can change on --resume."
            )
    if t_max < sim.time:
        raise Refusal(f"--t-max = {t_max:g} is not allowed: the saved run is already at t = {sim.time:.10g}.")
    sim.change(**{name: settings[name] for name in CHANGEABLE if name in settings})
    return sim


def _simulate(sim: sl.Simulation, t_max: float, out: Path) -> None:
    checkpoints = Checkpoints(sim.to_bytes, out.with_suffix(".nc"))
    try:
        with progress_bar("Simulating") as show:
            traces = run_to(sim, replace(sim.timeline, end=t_max), None, checkpoints.following(show))
        if _is_csv(out):
            _write(files.csv_text(traces).encode(), traces, out)
        else:
            _write(sim.to_bytes(), sim.traces(), out)
    except KeyboardInterrupt:
        place = as_argument(checkpoints.save())
        click.echo(f"Saved the run at t = {sim.time:.10g}. Continue with --resume {place}", err=True)
        raise
    checkpoints.remove()


def _solve(spec: sl.RunSpec, t_max: float, m0: float, out: Path) -> None:
    solution = InfiniteRun(spec, m0)

    def contents() -> bytes:
        traces = solution.traces()
        return (
            files.csv_text(traces).encode() if _is_csv(out) else files.netcdf_bytes(traces, "infinite limit")
        )

    checkpoints = Checkpoints(contents, out)
    try:
        with progress_bar("Solving") as show:
            solution.solve(t_max, progress=checkpoints.following(show))
        if solution.system.note:  # it had to end early
            click.echo(f"Note: {solution.system.note}", err=True)
        _write(contents(), solution.traces(), out)
    except KeyboardInterrupt:
        click.echo(f"Saved the traces so far in {checkpoints.save()}.", err=True)
        raise
    checkpoints.remove()


def _write(data: bytes, traces: Any, out: Path) -> None:
    output = Output(out, _check_replaceable)
    output.write(data)
    t, m, energy = (float(traces[name][-1]) for name in ("t", "m", "energy"))
    click.echo(f"Wrote {output.place}. At t = {t:.10g}: m = {m:.6g}, energy = {energy:.6g}.")


def _is_csv(out: Path) -> bool:
    return out.suffix.lower() == ".csv"


def _check_replaceable(out: Path) -> None:
    if _is_csv(out):
        files.check_replaceable_csv(out, ",".join(COLUMNS[:2]))
    else:
        files.check_replaceable(out, run_format.KIND)
