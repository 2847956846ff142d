"""What a page has besides the settings of its run. Controls and URL keys derive from here."""

import math
from typing import Any

import param

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.errors import Refusal
from spinlab.live.diagrams import DIAGRAMS
from spinlab.parsing import parse_choice, parse_number, parse_setting
from spinlab.settings import NAMES, RAMPABLE, Number, Settings, Slider, check, check_number, quoted
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.measuring.expected import LABELS

_LONGEST_TEXT = 1000
_SWITCH = {
    **dict.fromkeys(("1", "true", "on", "yes", ""), True),
    **dict.fromkeys(("0", "false", "off", "no"), False),
}


class Options(param.Parameterized):
    speed = Number(
        1.0,
        bounds=(0.01, math.inf),
        slider=Slider(0.05, 5000, "log"),
        label="Speed",
        doc="Simulated time per second, from slow motion to flat out.",
    )
    accelerate = param.Boolean(
        True, label="Speed up", doc="Go faster as t grows, so that fast and slow stages are both seen."
    )
    log_t = param.Boolean(
        True, label="log t", doc="A logarithmic time axis shows early and late times together."
    )
    log_m = param.Boolean(False, label="log m", doc="On a logarithmic m axis, exponential growth stands out.")
    infinite = param.Boolean(
        False,
        label="N = ∞",
        doc="Lay the solution for infinitely many spins over the traces and the histogram.",
    )
    view = param.Selector(
        objects={"Lab": "lab", "Theory": "theory", "Study": "study", "Model": "model"},
        label="View",
        doc="The live run, the exact curves, averages over many runs, or the equations.",
    )
    diagram = param.Selector(
        objects={diagram.symbol: name for name, diagram in DIAGRAMS.items()},
        label="Diagram",
        doc="The phase diagram in either plane, the growth rate, a curve of equilibrium, or χ(ω).",
    )
    full = param.Boolean(False, label="All controls", doc="Show every control, and not just the main ones.")
    observable = param.Selector(
        default="cos2n",
        objects={entry.symbol: name for name, entry in OBSERVABLES.items() if name not in ("m", "energy")},
        label="Second trace",
        doc="What is plotted under m.",
    )
    projection = param.Selector(
        objects={"Sphere": "sphere", "Flat": "flat"},
        label="View of the spins",
        doc="The spins on their sphere, or unrolled (V).",
    )
    turning = param.Boolean(False, label="Turn with m", doc="Watch from the frame that turns with m.")
    plateau = param.Boolean(
        False, label="Plateau height", doc="Add the m that an unstable state first settles at, for N = ∞."
    )
    control = param.Selector(
        objects={"ε": "energy", "T": "T"},
        label="Set by",
        doc="Set the energy or the temperature, and see the other.",
    )

    ramp_setting = param.Selector(
        objects={Settings.param[name].symbol: name for name in RAMPABLE},
        label="Sweep",
        doc="The setting that a ramp changes.",
    )
    ramp_to = Number(0.7, bounds=(-10, 1000), label="To", doc="Where a ramp ends.")
    ramp_over = Number(200.0, bounds=(0.1, LONGEST_DURATION), label="Over", doc="How long a ramp takes.")
    nudge = param.Boolean(False, label="Nudge", doc="Turn one spin very slightly as all are reversed.")

    study_kind = param.Selector(
        objects={"Lifetimes": "lifetime", "Scan": "scan", "Map": "map"},
        label="Kind of study",
        doc="How long a plateau lasts, averages over a range of one setting, or a simulated phase diagram.",
    )
    # Fields stay as typed until a study is planned, since their meanings depend on one another.
    study_sweep = param.Selector(
        objects={"N": "N", "γ": "gamma", "ε": "energy"},
        label="Sweep",
        doc="The setting that a study varies. The others are those of the live run.",
    )
    study_values = param.String(
        "250, 500, 1000, 2000", label="Values", doc="The values to sweep, with commas between."
    )
    study_runs = param.String("24", label="Runs", doc="Runs to average: one number, or one for each value.")
    study_t_max = param.String(
        "", label="Duration", doc="If left out, several lifetimes, judged from a short pilot."
    )
    study_observable = param.Selector(
        objects={"By regime": "auto"} | {entry.symbol: name for name, entry in OBSERVABLES.items()},
        label="Follow",
        doc="The quantity whose relaxation is timed.",
    )
    study_stage = param.Selector(
        objects={"By regime": "auto", "Escape": "escape", "Relaxation": "relaxation"},
        label="Time the",
        doc="The escape from an unstable start, or the end of the plateau.",
    )
    study_scaling = param.Selector(
        objects={
            "Means": "means",
            "t / N^α": "collapse",
            "t / N²": "kinetic",
            "√N·m": "growth",
            "γt": "gamma",
        },
        label="Scaling of the curves",
        doc="Rescale a study's axes, to see whether the curves fall on one another.",
    )
    study_alpha = Number(
        0.0,
        bounds=(0, 2.5),
        slider=Slider(0, 2.5, "linear"),
        label="α",
        doc="The curves collapse when α is the lifetime's exponent.",
    )

    scan_setting = param.Selector(
        objects={Settings.param[name].symbol: name for name in ("T", "energy", "D", "field", "gamma")},
        label="Scan",
        doc="The setting that a scan varies. T is scanned in a bath, and ε without one.",
    )
    scan_from = param.String(
        "", label="From", doc="If left out, a usual value: for T or ε, below the transition."
    )
    scan_to = param.String(
        "", label="To", doc="If left out, a usual value: for T or ε, above the transition."
    )
    scan_points = param.String("9", label="Points", doc="How many values, evenly spaced.")
    scan_sizes = param.String("50, 200, 800", label="Sizes N", doc="One or several N, with commas between.")
    scan_runs = param.String("16", label="Runs", doc="Independent runs for each point. They give its error.")
    scan_t_max = param.String("", label="Duration", doc="If left out, each point finds how long it needs.")
    scan_quantity = param.Selector(
        objects={
            LABELS[name][0]: name for name in ("m", "mx", "energy", "cos2", "susceptibility", "heat_capacity")
        },
        label="Quantity",
        doc="What a scan plots. The susceptibility χ and the heat capacity C need a bath.",
    )
    scan_exact = param.Boolean(
        True, label="Exact curves", doc="Draw the theory for each N, and the transition."
    )

    map_plane = param.Selector(
        objects={"D, ε": "energy", "D, T": "T"}, label="Plane", doc="The phase diagram that a map simulates."
    )
    map_N = param.String("1000", label="Spins N", doc="In the run of each cell.")
    map_t_max = param.String("100", label="Duration", doc="The time at which m is read.")
    map_cells = param.String("24", label="Cells a side", doc="How fine the map is.")
    map_shown = param.Boolean(True, label="Map", doc="Lay a map of these settings over the phase diagram.")


DEFAULT_OPTIONS = {name: Options.param[name].default for name in Options.param if name != "name"}
OPTION_NAMES = tuple(DEFAULT_OPTIONS)


def check_value(name: str, declared: param.Parameter, value: Any) -> Any:
    """The value of a setting or of any other param, or a Refusal that says what is allowed."""
    if name in NAMES:
        return check(name, value)
    if isinstance(declared, param.Number):
        return check_number(name, value, *declared.bounds)
    if isinstance(declared, param.Boolean):
        allowed, is_allowed = "True or False", isinstance(value, bool)
    elif isinstance(declared, param.Selector):
        allowed, is_allowed = f"one of {', '.join(declared.objects)}", value in declared.objects
    else:
        allowed = f"a text of at most {_LONGEST_TEXT} characters"
        is_allowed = isinstance(value, str) and len(value) <= _LONGEST_TEXT
    if not is_allowed:
        raise Refusal(f"{name} = {quoted(value)} is not {allowed}.")
    return value


def parse_value(name: str, text: str) -> Any:
    """The checked value of an option or a setting, from text as people type it."""
    if name not in OPTION_NAMES:
        return parse_setting(name, text)
    declared = Options.param[name]
    if isinstance(declared, param.Selector):
        return parse_choice(name, text, declared.names)
    if isinstance(declared, param.Boolean):
        if text.strip().lower() not in _SWITCH:
            raise Refusal(f"{name} = {quoted(text)} is not one of 1 (on) and 0 (off).")
        return _SWITCH[text.strip().lower()]
    if isinstance(declared, param.String):
        return check_value(name, declared, text)
    flat_out = name == "speed" and text.strip().lower() in ("flat out", "max")
    return check_value(name, declared, math.inf if flat_out else parse_number(name, text))
