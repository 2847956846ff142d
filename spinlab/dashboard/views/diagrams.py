"""The theory plots: made with HoloViews on a worker, when first wanted, and shared by all tabs."""

from typing import Any

from spinlab.dashboard import figures
from spinlab.dashboard.lab import Lab
from spinlab.dashboard.outbox import Outbox
from spinlab.dashboard.scheduler import Chore, Pool
from spinlab.theory.initial import edge_sharpness

_THEORY_VIEW = ("energy", "temperature", "magnetisation", "caloric", "growth")


def refresh(lab: Lab, outbox: Outbox) -> None:
    if lab.view == "lab":
        _offer(lab, outbox, "diagram", lab.diagram)
    elif lab.view == "theory":
        for kind in _THEORY_VIEW:
            _offer(lab, outbox, kind, kind)


def offer_figure(
    lab: Lab, outbox: Outbox, slot: str, figure: Chore[str], pool: Pool | None = None, **details: Any
) -> bool:
    """Sends the figure once it is made, and its progress until then. Returns whether it is made."""
    done = (pool or lab.host.chores).finished(figure, lab.account)
    outbox.busy |= not done and not figure.error
    outbox.offer_for(
        (figure, done or figure.progress, figure.error),
        f"figure:{slot}",
        lambda: (
            {"item": figure.result, **details}
            if done
            else {"progress": figure.progress, "error": figure.error}
        ),
    )
    return done


def _offer(lab: Lab, outbox: Outbox, slot: str, kind: str) -> None:
    spec, gallery = lab.run.spec, lab.host.gallery
    model, beta_fd = spec.model, edge_sharpness(spec.initial, spec.beta_fd)
    if kind == "magnetisation" and lab.plateau:
        figure = gallery.figure(figures.magnetisation_with_plateau, model, beta_fd)
        offer_figure(lab, outbox, slot, figure, lab.host.planning, kind=kind)
        return
    largest_D = 20.0 if spec.D <= 19.5 else 100.0
    plot = {
        "energy": ("energy_diagram", spec.n, beta_fd, largest_D),
        "temperature": ("temperature_diagram", spec.n, beta_fd, largest_D),
        "magnetisation": ("magnetisation_curve", model),
        "caloric": ("caloric_curve", model),
        "growth": ("growth_curve", model, beta_fd),
    }[kind]
    offer_figure(lab, outbox, slot, gallery.figure(figures.theory, *plot), kind=kind)
