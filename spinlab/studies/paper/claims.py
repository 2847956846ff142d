"""The paper's claims beside what is measured. Every verdict follows from `verdicts.RULES`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from spinlab.model import Model
from spinlab.studies.fits import fit_line, obstacle
from spinlab.studies.lifetime import passage_times
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS
from spinlab.studies.paper.verdicts import AGREES, ONLY_LOG, Claim, verdict
from spinlab.studies.summary import (
    SYMBOLS,
    finished_runs,
    is_logarithmic,
    observable_symbol,
    swept_values,
    value_text,
)
from spinlab.theory import critical_point, growth_rate, stability_threshold

TOLERANCES = (
    "The tolerance is 0.1 for an exponent or a ratio of lifetimes, 10% for the slope of the escape time, "
    "0.005 for a final m or ε, and 1% for Ω and the thresholds."
)
_EXPONENT, _RATIO, _SLOPE, _LEVEL, _NUMBER = 0.1, 0.1, 0.1, 0.005, 0.01
_ABOVE_FLOOR, _BELOW_SATURATION, _FEWEST_SAMPLES = 4, 0.15, 6  # where the growth of m is fitted
_NOT_A_LOGARITHM = 1e-4  # a p-value; among so many claims, 0.01 would often be met by chance


def claims(key: str, study: xr.Dataset | None) -> list[Claim]:
    """What the paper says of one scenario, against its study, or against theory if it has none."""
    scenario = SCENARIOS[key]
    if study is None:
        return list(_theory(scenario.settings["n"]))
    if study.attrs["law"] == "log":
        return list(_growth(study))
    if study.attrs["observable"] == "energy":
        return list(_energy_in_a_bath(study))
    if scenario.exponent is None:
        return list(_crossover(study))
    return [_power_law(study, scenario.exponent), *_final_levels(key, study)]


def measured_growth_rate(study: xr.Dataset) -> tuple[float, float]:
    """Ω and its jackknife error, from the root-mean-square m of the largest size.

    Even at N = 10⁵ the plain slope of ln m is 1 to 3% off in any window. So the fit also has the leading
    corrections: terms in 1/m and 1/m² for the noise that does not grow, and in m² for the saturation.
    """
    t, squares = study.t.values[-1], finished_runs(study, "m") ** 2
    rms = np.sqrt(squares.mean(axis=0))
    growing = (rms > _ABOVE_FLOOR * rms[0]) & (np.maximum.accumulate(rms) < _BELOW_SATURATION)
    if growing.sum() < _FEWEST_SAMPLES:
        return math.nan, math.nan
    rates = []
    for m in np.sqrt((squares.sum(axis=0) - squares)[:, growing] / (len(squares) - 1)):
        terms = np.column_stack([t[growing], *(m**power for power in (0, -1, -2, 2))])
        rates.append(np.linalg.lstsq(terms, np.log(m))[0][0])
    return float(np.mean(rates)), float(np.std(rates) * math.sqrt(len(rates) - 1))


def _claim(text: str, paper: float, ours: float, error: float, tolerance: float, basis: str) -> Claim:
    numbers = float(paper), float(ours), float(error), float(tolerance)
    return Claim(text, *numbers, basis, verdict(*numbers))


def _theory(n: int) -> Iterator[Claim]:
    paper = MODELS[n]
    model = Model(n, paper.D)
    rate = growth_rate(model, paper.unstable, paper.beta_fd)
    for text, theirs, ours in (
        ("Critical energy ε_c", paper.critical_energy, critical_point(model).energy),
        ("Stability threshold ε*", paper.threshold, stability_threshold(model, paper.beta_fd)),
        ("Growth rate Ω, from theory", paper.growth_rate, rate),
    ):
        yield _claim(text, theirs, ours, 0.0, _NUMBER * theirs, "theory")


def _growth(study: xr.Dataset) -> Iterator[Claim]:
    rate, largest = MODELS[study.attrs["n"]].growth_rate, f"N = {swept_values(study)[-1]}"
    slope = study.attrs["log_slope"], study.attrs["log_slope_error"]
    yield _claim("Escape time ∝ ln N: slope 1/2Ω", 0.5 / rate, *slope, _SLOPE * 0.5 / rate, _range(study))
    yield _claim("Growth rate Ω, from the runs", rate, *measured_growth_rate(study), _NUMBER * rate, largest)


def _power_law(study: xr.Dataset, exponent: float) -> Claim:
    fit = study.attrs
    text = f"{observable_symbol(study)} relaxes in a time ∝ {SYMBOLS[fit['sweep']]}^α"
    claim = _claim(text, exponent, fit["exponent"], fit["exponent_error"], _EXPONENT, _range(study))
    if "finite_exponent" in fit:
        finite = float(fit["finite_exponent"]), float(fit["finite_exponent_error"])
        both = verdict(exponent, claim.ours, claim.error, _EXPONENT, finite)
        return replace(claim, verdict=both, finite=finite[0], finite_error=finite[1])
    only_log = exponent == 0 and claim.verdict != AGREES and is_logarithmic(study, _NOT_A_LOGARITHM)
    return replace(claim, verdict=ONLY_LOG) if only_log else claim


def _energy_in_a_bath(study: xr.Dataset) -> Iterator[Claim]:
    """The peak's height depends on γ, so every curve is timed at one level: halfway up the lowest."""
    gamma, rng = swept_values(study), np.random.default_rng(study.attrs["seed"])
    level = (study.attrs["energy"] + float(study.energy_mean.max("sample").min())) / 2
    passages = [
        passage_times(t, finished_runs(study, "energy", index), level, rng)
        for index, t in enumerate(study.t.values)
    ]
    for moves, times in zip(("rises", "falls back"), zip(*passages, strict=True), strict=True):
        line = None if obstacle(gamma.tolist(), times) else fit_line(gamma.tolist(), times, power=True)
        found = (line.slope, line.error) if line else (math.nan, math.nan)
        basis = f"γ = {value_text(gamma[0])} to {value_text(gamma[-1])}"
        yield _claim(f"ε {moves} in a time ∝ γ^α", -1, *found, _EXPONENT, basis)


def _final_levels(key: str, study: xr.Dataset) -> Iterator[Claim]:
    """Where a bath ends: the mean of the largest size after three lifetimes, or over its last quarter."""
    texts = {}
    if SCENARIOS[key].exponent == 0 and study.attrs["observable"] == "m":
        texts["m"] = "Final m is the isolated m_eq"
    if key.startswith("bath-unstable"):
        texts["energy"] = "Final ε is the isolated run's"
    t = study.t.values[-1]
    late = t >= np.fmin(3 * float(study.lifetime[-1]), 0.75 * t[-1])
    for name, text in texts.items():
        levels = np.average(finished_runs(study, name)[:, late], axis=1, weights=np.gradient(t)[late])
        error, basis = levels.std(ddof=1) / math.sqrt(len(levels)), f"N = {swept_values(study)[-1]}"
        yield _claim(text, study[f"{name}_equilibrium"].values[-1], levels.mean(), error, _LEVEL, basis)


def _crossover(study: xr.Dataset) -> Iterator[Claim]:
    """The sweep starts at γ = 0, which is the isolated run."""
    gamma, tau = swept_values(study), study.lifetime.values
    relative = study.lifetime_error.values / tau
    for text, index, expected in (("Weak", 1, 1), ("Strong", -1, 0)):
        ratio, basis = tau[index] / tau[0], f"γ = {value_text(gamma[index])}"
        error = ratio * math.hypot(relative[0], relative[index])
        yield _claim(f"{text} γ: lifetime over that at γ = 0", expected, ratio, error, _RATIO, basis)
    stretch, basis = math.log(gamma[-1] / gamma[-2]), f"γ = {gamma[-2]:g} to {gamma[-1]:g}"
    exponent, error = math.log(tau[-1] / tau[-2]) / stretch, math.hypot(*relative[-2:]) / stretch
    yield _claim("Strong γ: m relaxes in a time ∝ γ^α", -1, exponent, error, _EXPONENT, basis)


def _range(study: xr.Dataset) -> str:
    fit = study.attrs
    if fit["no_fit"]:
        return "too little data"
    return f"{SYMBOLS[fit['sweep']]} = {value_text(fit['fit_from'])} to {value_text(fit['fit_to'])}"
