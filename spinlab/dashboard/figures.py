"""Makers of figures for the gallery. Each is a generator, so that a worker can take it in steps."""

import math
from typing import Any

import numpy as np

from spinlab.dashboard.scheduler import Steps
from spinlab.model import Model
from spinlab.plots.live import blank_figure, for_page
from spinlab.simulation.limit import plateau_height
from spinlab.theory import band, stability_threshold

_PLATEAU_POINTS = 12


def blank(log_x: bool, log_y: bool) -> Steps[str]:
    yield 0.0
    return for_page(blank_figure(log_x, log_y))


def theory(plot: str, *arguments: Any) -> Steps[str]:
    """The function of that name in `plots.theory`."""
    import holoviews as hv  # it takes seconds to load, and the traces need not wait

    from spinlab.plots import theory as plots

    yield 0.0
    return for_page(hv.render(getattr(plots, plot)(*arguments), backend="bokeh"))


def magnetisation_with_plateau(model: Model, beta_fd: float) -> Steps[str]:
    low, high = band.energy_range(model, beta_fd)[0], stability_threshold(model, beta_fd)
    shares = (1 - np.cos(np.linspace(0.25, math.pi, _PLATEAU_POINTS))) / 2 if high > low else np.empty(0)
    points = []
    for done, energy in enumerate((low + (high - low) * shares).tolist()):
        yield done / _PLATEAU_POINTS
        points.append((energy, plateau_height(model, energy, beta_fd)))
    return (yield from theory("magnetisation_curve", model, points))
