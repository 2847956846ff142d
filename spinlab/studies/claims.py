"""The paper's claims beside what is measured. Every verdict follows from `RULES`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from spinlab.model import Array, Model
from spinlab.studies.scenarios import MODELS, SCENARIOS
from spinlab.studies.summary import (
    SYMBOLS,
    is_logarithmic,
    observable_symbol,
    swept_values,
    value_text,
    with_error,
)
from spinlab.theory import critical_point, growth_rate, stability_threshold

AGREES, ONLY_LOG, DIFFERS, INCONCLUSIVE = "agrees", "grows as log N", "differs", "inconclusive"
RULES = {
    AGREES: "Ours is within the tolerance of the paper's value, or within two standard errors of it. Either "
    "way, its error is at most twice the tolerance.",
    ONLY_LOG: "The paper finds no dependence on N. We find a clear but slow rise (an exponent below 0.5) "
    "that a logarithm fits: no plateau that lasts a power of N, yet not size-independent either.",
    DIFFERS: "Ours is outside the tolerance, and more than three standard errors away.",
    INCONCLUSIVE: "Anything else, including a value that could not be measured.",
}
TOLERANCES = (
    "The tolerance is 0.1 for an exponent or a ratio of lifetimes, 10% for the slope of the escape time, "
    "0.005 for a final m or ε, and 1% for Ω and the thresholds."
)
_EXPONENT, _RATIO, _SLOPE, _LEVEL, _NUMBER = 0.1, 0.1, 0.1, 0.005, 0.01
_ABOVE_FLOOR, _BELOW_SATURATION, _FEWEST_SAMPLES = 4, 0.15, 6  # where the growth of m is fitted


@dataclass(frozen=True)
class Claim:
    """One row of the table. `basis` is the range of N or γ, or "theory". Without a number, `ours` is NaN."""

    claim: str
    paper: float
    ours: float
    error: float
    tolerance: float
    basis: str
    verdict: str

    @property
    def paper_text(self) -> str:
        return with_error(float(f"{self.paper:.4g}"), 0)

    @property
    def ours_text(self) -> str:
        if math.isnan(self.ours):
            return "not measured"
        return with_error(self.ours if self.error else float(f"{self.ours:.5g}"), self.error)


def verdict(paper: float, ours: float, error: float, tolerance: float) -> str:
    distance = abs(ours - paper)
    if distance > tolerance and distance > 3 * error:
        return DIFFERS
    return AGREES if distance <= max(2 * error, tolerance) and error <= 2 * tolerance else INCONCLUSIVE


def claims(key: str, study: xr.Dataset | None) -> list[Claim]:
    """What the paper says of one scenario, against its study, or against theory if it has none."""
    scenario = SCENARIOS[key]
    if study is None:
        return list(_theory(scenario.settings["n"]))
    if study.attrs["law"] == "log":
        return list(_growth(study))
    if scenario.exponent is None:
        return list(_crossover(study))
    return [_power_law(study, scenario.exponent), *_final_levels(key, study)]


def measured_growth_rate(study: xr.Dataset) -> tuple[float, float]:
    """Ω and its jackknife error, from the root-mean-square m of the largest size.

    Even at N = 10⁵ the plain slope of ln m is 1 to 3% off in any window. So the fit also has the leading
    corrections: terms in 1/m and 1/m² for the noise that does not grow, and in m² for the saturation.
    """
    t, squares = study.t.values[-1], _largest(study, "m") ** 2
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
    symbol, moves = observable_symbol(study), "rises" if fit["stage"] == "escape" else "relaxes"
    text = f"{symbol} {moves} in a time ∝ {SYMBOLS[fit['sweep']]}^α"
    claim = _claim(text, exponent, fit["exponent"], fit["exponent_error"], _EXPONENT, _range(study))
    only_log = exponent == 0 and claim.verdict != AGREES and is_logarithmic(study)
    return replace(claim, verdict=ONLY_LOG) if only_log else claim


def _final_levels(key: str, study: xr.Dataset) -> Iterator[Claim]:
    """Where a bath ends: the mean over the last quarter of the runs of the largest size."""
    texts = {}
    if SCENARIOS[key].exponent == 0 and study.attrs["observable"] == "m":
        texts["m"] = "Final m is the isolated m_eq"
    if key.startswith("bath-unstable"):
        texts["energy"] = "Final ε is the isolated run's"
    t = study.t.values[-1]
    for name, text in texts.items():
        levels = _largest(study, name)[:, t >= 0.75 * t[-1]].mean(axis=1)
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


def _largest(study: xr.Dataset, observable: str) -> Array:
    """The finished runs of the last swept value, over (run, sample)."""
    curves = study[observable].values[-1]
    return np.asarray(curves[np.isfinite(curves[:, 0])])
