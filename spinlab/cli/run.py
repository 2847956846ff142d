"""`spinlab run`: one run, to a CSV file or a saved run."""

import itertools
import signal
from pathlib import Path
from typing import Any

import click

import spinlab as sl
from spinlab.cli.options import Number, flags, given, progress_bar, setting_options
from spinlab.simulation.files import check_writable, kind_of, write_csv, write_netcdf
from spinlab.simulation.running import run_to
from spinlab.simulation.simulation import CHANGEABLE
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies import storage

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
    type=click.Path(path_type=Path),
    required=True,
    help="A .csv for the traces, or a .nc for the whole run.",
)
@click.option(
    "--resume",
    type=click.Path(path_type=Path),
    help="Continue this saved run. -T, --gamma and --dynamics change it.",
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
        raise ValueError(f"--out = {out} is not allowed: use a name that ends in .csv or .nc.")
    check_writable(out)
    if kind_of(out) == storage.KIND:
        raise ValueError(f"{out} holds a study, and was left alone. Choose another file, or delete this one.")
    if m0 is not None and not infinite:
        raise ValueError("--m0 only applies with --infinite.")
    if infinite and resume:
        raise ValueError("--infinite cannot continue a saved run: leave out --resume.")

    if infinite:
        _solve(sl.RunSpec(**given(settings)), t_max, DEFAULT_M0 if m0 is None else m0, out)
    elif resume:
        _simulate(_resumed(resume, given(settings), t_max), t_max, out)
    else:
        sim = sl.Simulation(sl.RunSpec(**given(settings)))
        if settings["seed"] is None:
            click.echo(f"Drew seed {sim.seed}: add --seed {sim.seed} to repeat this run.")
        _simulate(sim, t_max, out)


def _resumed(path: Path, settings: dict[str, Any], t_max: float) -> sl.Simulation:
    sim = sl.load(path)
    for name, value in settings.items():
        if name not in CHANGEABLE and value != (saved := getattr(sim.spec, name)):
            raise ValueError(
                f"{flags(name)[0]} = {value} differs from the saved run's "
                f"{'auto' if saved is None else saved}. "
                "Only -T, --gamma and --dynamics can change on --resume."
            )
    if t_max < sim.time:
        raise ValueError(
            f"--t-max = {t_max:g} is not allowed: the saved run is already at t = {sim.time:.10g}."
        )
    sim.change(**{name: settings.get(name) for name in CHANGEABLE})
    return sim


def _simulate(sim: sl.Simulation, t_max: float, out: Path) -> None:
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's time limit
    try:
        with progress_bar("Simulating") as progress:
            traces = run_to(sim, t_max, None, progress)
    except KeyboardInterrupt:
        # An interrupted run must not replace a finished one, or another interrupted one.
        names = (out.with_suffix(f".interrupted{f'-{k}' if k > 1 else ''}.nc") for k in itertools.count(1))
        partial = next(name for name in names if not name.exists())
        sim.save(partial)
        click.echo(f"Saved the run at t = {sim.time:.10g}. Continue with --resume {partial}", err=True)
        raise
    finally:
        signal.signal(signal.SIGTERM, usual)
    if out.suffix.lower() == ".nc":
        sim.save(out)
        traces = sim.traces()
    else:
        write_csv(traces, out)
    _summarise(traces, out)


def _solve(spec: sl.RunSpec, t_max: float, m0: float, out: Path) -> None:
    with progress_bar("Solving") as progress:
        traces = sl.infinite_limit(spec, t_max, m0, progress=progress)  # warns if it has to end early
    if out.suffix.lower() == ".nc":
        write_netcdf(traces, out, "infinite limit")
    else:
        write_csv(traces, out)
    _summarise(traces, out)


def _summarise(traces: Any, out: Path) -> None:
    t, m, energy = (float(traces[name][-1]) for name in ("t", "m", "energy"))
    click.echo(f"Wrote {out}. At t = {t:.10g}: m = {m:.6g}, energy = {energy:.6g}.")
