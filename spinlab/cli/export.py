"""`spinlab export`: a replay in one HTML file, or the lessons as a static site."""

import math
from pathlib import Path

import click

import spinlab as sl
from spinlab.cli.options import FilePath, Number, progress_bar
from spinlab.errors import Refusal
from spinlab.live.lab import EXPORT_SECONDS, Lab
from spinlab.live.links import Link, read_link
from spinlab.live.teaching.lessons import read_lessons, read_own_lessons
from spinlab.live.workers.host import Host
from spinlab.live.workers.quota import Limits
from spinlab.settings import quoted
from spinlab.simulation.formats.disk import write_file
from spinlab.simulation.stepper import LONGEST_DURATION

DEFAULT_T_MAX = 1000.0


@click.command()
@click.argument("source", required=False, metavar="[LINK | FILE | FOLDER]")
@click.option("--lessons", is_flag=True, help="Write all lessons, or those in FOLDER, as a static site.")
@click.option(
    "--t-max",
    "--t_max",
    type=Number(1e-3, LONGEST_DURATION),
    help=f"Play until this time. [default: where the link or the file ends, or else {DEFAULT_T_MAX:g}]",
)
@click.option("--out", type=FilePath(), required=True, help="An .html file, or a folder for --lessons.")
@click.option(
    "--time-limit",
    type=Number(1e-3, 1e9),
    default=EXPORT_SECONDS,
    help=f"Refuse a run that would take more seconds to compute. [default: {EXPORT_SECONDS:g}]",
)
def export(source: str | None, lessons: bool, t_max: float | None, out: Path, time_limit: float) -> None:
    """Write a run, from its link or its saved file, as a page that needs no server."""
    if lessons:
        _write_site(source, t_max, out, time_limit)
    elif source:
        _write_replay(source, t_max, out, time_limit)
    else:
        raise Refusal('Give a link in quotes, such as "?N=2000&seed=1", or a saved run, or --lessons.')


def _write_site(folder: str | None, t_max: float | None, out: Path, time_limit: float) -> None:
    from spinlab.dashboard.export import footage, site  # only now, since Panel takes seconds to load

    site.check_folder(out)
    lessons = read_own_lessons(folder) if folder else read_lessons()
    if not lessons:
        raise Refusal(f"There are no lessons in {folder} to export.")
    planned = site.Site(lessons, t_max or DEFAULT_T_MAX)
    costs = site.costs_of(
        planned, footage.Limit(time_limit, "Shorten its runs, or use a larger --time-limit.")
    )
    with progress_bar("Recording") as show:
        size = site.write_site(planned, costs, out, show)
    count = f"{len(lessons)} lesson{'s' * (len(lessons) > 1)}"
    click.echo(f"Wrote {count}, {size / 1e6:.1f} MB. Open {out / site.INDEX}, or upload the folder.")


def _write_replay(source: str, t_max: float | None, out: Path, time_limit: float) -> None:
    from spinlab.dashboard.export import footage, replay  # only now, since Panel takes seconds to load

    replay.check_replaceable(out)
    lab = Lab(host=Host(Limits(max_study=Limits.param["max_study"].bounds[1])))
    lab.attach()  # so that it stays at its start
    is_link = _is_link(source)
    end = _open_link(lab, source) if is_link else _open_file(lab, source)
    limit = footage.Limit(time_limit, "Use a smaller --t-max, or a larger --time-limit.")
    job = replay.export(lab, limit, source if is_link else "", t_max or end)
    with progress_bar("Recording") as show:
        content = job.finish(show)
    if earliest := lab.run.archive.earliest:
        note = f"this run cannot be played again from its start, so its spins begin at t = {earliest:.10g}."
        click.echo(f"Note: {note}", err=True)
    click.echo(f"Wrote {write_file(content, out)}: to t = {t_max or end:.10g}, {len(content) / 1e6:.1f} MB.")


def _is_link(source: str) -> bool:
    text = source.strip(" \"'<").lower()
    if text.startswith(("http://", "https://", "?", "localhost:")):
        return True
    return "=" in text and not text.endswith(".nc")


def _open_file(lab: Lab, path: str) -> float:
    sim = sl.load(path)
    lab.open_run(sim)
    return sim.time


def _open_link(lab: Lab, address: str) -> float:
    """Returns where its run ends. The page leaves out what it cannot read, but here nobody would see that."""
    query = address.strip(" \"'<>").partition("#")[0]
    query = query.partition("?")[2] if "?" in query else query if "=" in query else ""
    link = read_link(query, lab.host.lessons)
    if query and link == Link():
        raise Refusal(f"The link {quoted(address)} names no setting. Copy the link of the run itself.")
    lab.open_link(query)
    if problems := [message.text for message in lab.messages if message.is_refusal]:
        raise Refusal(f"The link cannot be read. {' '.join(problems)}")
    for message in lab.messages:
        click.echo(f"Note: {message.text}", err=True)
    end = link.at or lab.run.until
    with lab.acting(None) as workspace:
        workspace.lesson = None  # its run is wanted, not its question
    return end if math.isfinite(end) else DEFAULT_T_MAX
