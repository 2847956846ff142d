"""The equation and the starting distribution, from a run's settings and perhaps its spins."""

import math
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from spinlab.errors import Refusal
from spinlab.kinetic.fluctuation import SampleShape, sample_shape
from spinlab.kinetic.plausibility import could_be_drawn
from spinlab.kinetic.solver import Solver
from spinlab.kinetic.start import SMALLEST_TILT, Start, starting_distribution
from spinlab.kinetic.vlasov import Vlasov
from spinlab.model import Array
from spinlab.settings import DYNAMICS, check_number
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.spins import checked_components
from spinlab.theory.stability import growth_rate

_SMALL_TILT = 0.1


def equation(settings: Mapping[str, Any]) -> type[Solver]:
    """The solver for these changeable settings."""
    traits = DYNAMICS[settings["dynamics"]]
    if not traits.solver:
        raise Refusal(f"There is no equation for N = ∞ with dynamics = {settings['dynamics']}.")
    if traits.isolated or traits.has_bath(settings["gamma"]):
        solver: type[Solver] = pkgutil.resolve_name(traits.solver)
        return solver
    return Vlasov  # all that is left when a bath is uncoupled


def beginning(spec: RunSpec, m0: float, spins: ArrayLike | None) -> tuple[Start | SampleShape, float]:
    """The distribution, and the direction in the plane that its x axis has."""
    if 0 < (m0 := check_number("m0", m0, 0, 1)) < SMALLEST_TILT:
        raise Refusal(f"m0 = {m0:g} is not allowed: use 0, or a number from {SMALLEST_TILT:g} to 1.")
    if spec.from_own_spins:
        raise Refusal("N = ∞ needs one of the initial states, and this run began from spins of your own.")
    sample = None if spins is None else _checked_sample(spec, spins)
    if spec.initial_state.m > 0:
        return starting_distribution(spec.initial_state, 0.0), 0.0 if spec.initial_state.mx > 0 else math.pi
    rate = growth_rate(spec.model, spec.energy, spec.edge) if spec.initial_traits.is_band else None

    def tilted(m: float) -> Start:
        is_stable = rate == 0 and m <= _SMALL_TILT and spec.field == 0
        return replace(starting_distribution(spec.initial_state, m), is_stable_band=is_stable)

    if sample is None:
        return tilted(m0), 0.0
    shape = sample_shape(tilted(0.0), sample, spec.n)
    if shape is None:  # a handful of spins has no shape but its m
        mx, my, _ = sample.mean(axis=1)
        return tilted(max(math.hypot(mx, my), SMALLEST_TILT)), 0.0 if spec.field else math.atan2(my, mx)
    if not spec.has_bath or spec.field:
        return shape, 0.0
    # A bath's solver keeps m on one axis, so that must be the one along which m will grow.
    heading = shape.heading(spec.model, (rate or 0.0) if spec.dynamics_traits.precesses else 0.0)
    return shape.seen_from(heading), heading


def _checked_sample(spec: RunSpec, spins: ArrayLike) -> Array:
    sample = checked_components(spins, spec.N)
    if not could_be_drawn(sample, spec.initial_state):
        raise Refusal(
            f"These spins are not a sample of the {spec.initial} state with energy = {spec.energy:.6g}: "
            "give the spins that a run of this spec has at t = 0. For a quench, give the spec from before "
            'it, and changes= such as "0:field:0.05".'
        )
    return sample
