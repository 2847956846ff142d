"""A study's Dataset in words, as a table and as JSON."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.model import Array
from spinlab.settings import DYNAMICS, NAMES
from spinlab.simulation.spec import RunSpec
from spinlab.studies import protocol
from spinlab.studies.collector import DIMENSIONS, SLOPES
from spinlab.studies.collector import SYMBOLS as SYMBOLS
from spinlab.studies.fits import POOR_FIT
from spinlab.studies.lifetime import CENSORED, FEWEST_RUNS, MEASURED, NO_CHANGE, NO_PLATEAU, TOO_FEW
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS

if TYPE_CHECKING:
    import xarray as xr

_FIT_KEYS = ("exponent", "exponent_error", "log_slope", "log_slope_error", "fit_from", "fit_to")
_CROSSOVER_KEYS = ("crossover", "crossover_error")
_UNMEASURED = {
    TOO_FEW: f"fewer than {FEWEST_RUNS} runs are done, too few for a lifetime",
    NO_CHANGE: "the start and end levels cannot be told apart, so there is no lifetime",
    NO_PLATEAU: "the relaxation is half over before a plateau can be read",
}
_BRIEF_PLATEAU = 5  # a lifetime, in units of t_start
_LOPSIDED = 0.25  # an error, as a share of its lifetime, beyond which ± misleads


def swept_values(study: "xr.Dataset") -> np.ndarray:
    return study[DIMENSIONS[study.attrs["sweep"]]].values


def finished_runs(study: "xr.Dataset", observable: str, index: int = -1) -> Array:
    """The curves of one swept value, by default the last, over (run, sample)."""
    curves = study[observable].values[index]
    return np.asarray(curves[np.isfinite(curves[:, 0])])


def observable_symbol(study: "xr.Dataset", observable: str | None = None) -> str:
    """For instance ⟨cos⁴θ⟩; by default, for the observable that the study follows."""
    name: str = observable or study.attrs["observable"]
    return OBSERVABLES[name].symbol_for(study.attrs["n"])


def relaxed_fraction(study: "xr.Dataset") -> tuple[Array, Array]:
    """What the lifetime is read from, and its error."""
    names = study.lifetime_observable.values
    mean, error = (
        np.array([study[f"{name}_{part}"].values[index] for index, name in enumerate(names)])
        for part in ("mean", "error")
    )
    start, end = (study[name].values[:, None] for name in ("start_level", "end_level"))
    variance = error**2 * (study.runs_finished.values[:, None] - 1)
    squared = mean**2 + variance, 2 * mean * error, start**2, end**2
    mean, error, start, end = (
        np.where(names[:, None] == "m", square, plain)
        for square, plain in zip(squared, (mean, error, start, end), strict=True)
    )
    gap = np.where(end == start, np.nan, end - start)
    return (mean - start) / gap, error / np.abs(gap)


def value_text(value: float) -> str:
    """A swept value, or a tick: 0.00001 rather than 1e-05."""
    return np.format_float_positional(float(f"{value:.7g}"), trim="-").replace("-", "−")


def with_error(value: float, error: float) -> str:
    """For instance "1.46 ± 0.08": the error to two digits at most, and the value to match."""
    if not (error > 0 and math.isfinite(error)):
        return f"{value:.6g}".replace("-", "−")
    digits = -math.floor(math.log10(error / 2.5))
    rounded = (f"{round(number, digits) + 0.0:.{max(digits, 0)}f}" for number in (value, error))
    return " ± ".join(rounded).replace("-", "−")


def paper_value(study: "xr.Dataset") -> float | None:
    """The paper's exponent for these settings (for the log law, its slope 1/2Ω), if they are the paper's."""
    attributes = study.attrs
    if attributes["sweep"] == "gamma" and swept_values(study).min() * attributes["N"] < protocol.STRONG_BATH:
        return None
    if attributes.get("field"):
        return None
    names = ["n", "D", "energy", "initial", "beta_fd", "dynamics"]
    names += (
        ["gamma"] if "gamma" in DYNAMICS[attributes["dynamics"]].uses and attributes["sweep"] == "N" else []
    )
    for scenario in SCENARIOS.values():
        design = scenario.study
        if design is None or any(attributes.get(name) != scenario.settings.get(name) for name in names):
            continue
        spec = RunSpec.quietly(scenario.settings)
        if spec.has_bath and not math.isclose(spec.T, attributes["T"], rel_tol=1e-3):
            continue
        observable = design.observable or protocol.default_observable(spec)
        asked = design.sweep, observable, design.stage or protocol.default_stage(spec)
        if asked == (attributes["sweep"], attributes["observable"], attributes["stage"]):
            return 0.5 / MODELS[spec.n].growth_rate if attributes["law"] == "log" else scenario.exponent
    return None


def summary(study: "xr.Dataset") -> str:
    """The fit with its error and range, the paper's value, and whatever was censored or not measured."""
    parts = _fit_sentences, _slope_sentences, _paper_sentences, _timing_sentences, _run_sentences
    return " ".join(sentence for part in parts for sentence in part(study))


def lifetime_table(study: "xr.Dataset") -> list[dict[str, Any]]:
    """A row for each swept value, with None where there is no number."""
    columns = {str(name): each.values for name, each in study.data_vars.items() if each.ndim == 1}
    columns |= {name: np.atleast_1d(study.attrs[name]) for name in SLOPES}
    return [
        {study.attrs["sweep"]: value.item()} | {name: _plain(each[index]) for name, each in columns.items()}
        for index, value in enumerate(swept_values(study))
    ]


def lifetime_text(row: dict[str, Any]) -> str:
    """The lifetime in a row of `lifetime_table`, or why there is none."""
    if row["status"] == CENSORED:
        return f"> {row['lifetime_bound']:.4g}"
    if row["lifetime"] is None:
        return str(row["status"])
    if row["lifetime_high"] and row["lifetime_error"] <= _LOPSIDED * row["lifetime"]:
        return with_error(row["lifetime"], row["lifetime_error"])
    value, low, high = (
        value_text(float(f"{row[f'lifetime{end}'] or 0:.2g}")) for end in ("", "_low", "_high")
    )
    return f"{value} ({low} to {high})" if row["lifetime_high"] else f"{value} ({low} or more)"


def slope_text(row: dict[str, Any]) -> str:
    """The local exponent in a row of `lifetime_table`, or nothing."""
    slope = row["local_exponent"]
    return "" if slope is None else with_error(slope, row["local_exponent_error"])


def shared_settings(study: "xr.Dataset") -> dict[str, Any]:
    """The settings that all values have in common. `RunSpec(**settings)` takes them."""
    return {name: np.asarray(study.attrs[name]).item() for name in NAMES if name in study.attrs}


def as_json(study: "xr.Dataset") -> dict[str, Any]:
    attributes = study.attrs
    keys = ("sweep", "observable", "stage", "levels", "seed", "spinlab_version", "law")
    return {
        **{key: _plain(attributes[key]) for key in (*keys, *_FIT_KEYS, *_CROSSOVER_KEYS)},
        # JSON has no infinity, which is the β_FD of a waterbag.
        "settings": {name: "inf" if x == math.inf else x for name, x in shared_settings(study).items()},
        "reason": attributes["no_fit"] or None,
        "paper_value": paper_value(study),
        "runs_censored": int(study.runs_censored.sum()),
        "lifetimes": lifetime_table(study),
        "summary": summary(study),
    }


def _plain(value: Any) -> Any:
    value = np.asarray(value).item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fit_sentences(study: "xr.Dataset") -> list[str]:
    fit, symbol = study.attrs, SYMBOLS[study.attrs["sweep"]]
    if fit["no_fit"]:
        return [f"No exponent: {fit['no_fit']}."]
    span = f"for {symbol} from {value_text(fit['fit_from'])} to {value_text(fit['fit_to'])}"
    logarithm = f"{with_error(fit['log_slope'], fit['log_slope_error'])} for each unit of ln N"
    if fit["law"] == "log":
        sentences, p_value = [f"The escape time grows by {logarithm}, {span}."], fit["log_slope_p_value"]
    else:
        exponent = with_error(fit["exponent"], fit["exponent_error"])
        time = "escape time" if fit["stage"] == "escape" else "lifetime"
        time += (
            " between the levels of N = ∞"
            if (fit["stage"], fit.get("levels")) == ("relaxation", "infinite")
            else ""
        )
        sentences = [f"The {time} goes as {symbol}^α with α = {exponent}, {span}."]
        p_value = fit["exponent_p_value"]
        if is_logarithmic(study):
            return [*sentences, f"A logarithm fits too, rising by {logarithm}."]
    if p_value < POOR_FIT:
        sentences.append(
            "The points stray from that law by more than their errors: it holds only on average."
        )
    return sentences


def is_logarithmic(study: "xr.Dataset", poor_fit: float = POOR_FIT) -> bool:
    """Whether a lifetime that clearly rises with N does so slowly, and in a way that log N describes."""
    fit = study.attrs
    rises_slowly = 2 * fit["exponent_error"] < fit["exponent"] < 0.5
    return bool(fit["sweep"] == "N" and rises_slowly and fit["log_slope_p_value"] >= poor_fit)


def _slope_sentences(study: "xr.Dataset") -> list[str]:
    """Where one exponent does not tell the whole story."""
    fit, sentences = study.attrs, []
    if turn := _plain(fit["crossover"]):
        factor = math.exp(fit["crossover_error"] / turn)
        sentences.append(
            f"The bath takes over near γ = {value_text(float(f'{turn:.1g}'))} (to a factor of {factor:.1f}), "
            "where it has halved the lifetime. Weaker baths are left out of the fit."
        )
    if turn or (fit["law"] == "power" and fit["exponent_p_value"] < POOR_FIT):
        rows = [row for row in lifetime_table(study) if slope_text(row)]
        slopes = ", ".join(f"{slope_text(row)} up to {value_text(row[fit['sweep']])}" for row in rows)
        sentences.append(f"From one value to the next, α is {slopes}.")
    return sentences


def _timing_sentences(study: "xr.Dataset") -> list[str]:
    """Where the values are not all timed alike."""
    names, is_growth = study.lifetime_observable.values, study.includes_escape.values == 1
    sentences = []
    if len(set(names)) > 1:
        sentences += [
            f"{_where(study, names == name)} it is {observable_symbol(study, name)} that is timed."
            for name in dict.fromkeys(names)
        ]
    if is_growth.any() and not is_growth.all():
        sentences.append(
            f"{_where(study, is_growth)} the bath leaves no plateau, so the time includes the growth of m "
            "and cannot be compared with the others."
        )
    return sentences


def _where(study: "xr.Dataset", chosen: np.ndarray) -> str:
    return f"At {SYMBOLS[study.attrs['sweep']]} = {', '.join(map(value_text, swept_values(study)[chosen]))}"


def _paper_sentences(study: "xr.Dataset") -> list[str]:
    value = paper_value(study)
    if value is None:
        return []
    if study.attrs["law"] == "log":
        return [f"The paper's growth rate gives a slope of 1/2Ω = {value:.3f}."]
    return [
        f"The paper finds α = {with_error(value, 0)}." if value else "The paper finds no dependence on N."
    ]


def _run_sentences(study: "xr.Dataset") -> list[str]:
    status, where = study.status.values, partial(_where, study)
    finished, planned, censored = (
        int(study[f"runs_{kind}"].sum()) for kind in ("finished", "planned", "censored")
    )
    sentences = [f"{where(status == state)} {why}." for state, why in _UNMEASURED.items() if state in status]
    if CENSORED in status:
        sentences.append(
            f"{where(status == CENSORED)} the runs ended too soon, so the lifetime is censored: only a lower "
            "bound is known, and a longer t_max would measure it."
        )
    brief = study.lifetime.values < _BRIEF_PLATEAU * study.t_start.values
    if brief.any() and study.attrs.get("levels") != "infinite":
        sentences.append(
            f"{where(brief)} the plateau is so brief that it decays while its level is read, which makes the "
            "lifetime too long."
        )
    if censored:
        sentences.append(
            f"Of {finished} runs, {censored} never got halfway (censored); they stay in the means."
        )
    elif MEASURED in status:
        sentences.append("No run was censored.")
    if finished < planned:
        sentences.append(f"So far {finished} of {planned} runs are done.")
    return sentences
