"""A claim, what is measured, and the rules that give the verdict."""

import math
from dataclasses import dataclass

from spinlab.studies.summary import with_error

AGREES, CONSISTENT, ONLY_LOG = "agrees", "consistent", "grows as log N"
DIFFERS, INCONCLUSIVE = "differs", "inconclusive"
RULES = {
    AGREES: "Ours is within the tolerance of the paper's value, and its error is at most half of that. Where "
    "there are two definitions, both are.",
    CONSISTENT: "Not confirmed, but nothing speaks against it: the paper's value lies between our two "
    "definitions, or within the tolerance and two standard errors of ours. Larger N or more runs would tell.",
    ONLY_LOG: "The paper finds no dependence on N. We find a clear but slow rise (an exponent below 0.5) "
    "that a logarithm fits: no plateau that lasts a power of N, yet not size-independent either.",
    DIFFERS: "Ours is outside the tolerance by more than three standard errors, by every definition.",
    INCONCLUSIVE: "Anything else, including an error of over twice the tolerance, or no value at all.",
}


@dataclass(frozen=True)
class Claim:
    """One row of the table. `basis` is the range of N or γ, or "theory". Without a number, `ours` is NaN.

    For the lifetime of an isolated run, `ours` is between the levels of N = ∞ and `finite` those of N spins.
    """

    claim: str
    paper: float
    ours: float
    error: float
    tolerance: float
    basis: str
    verdict: str
    finite: float = math.nan
    finite_error: float = math.nan

    @property
    def paper_text(self) -> str:
        return with_error(float(f"{self.paper:.4g}"), 0)

    @property
    def ours_text(self) -> str:
        return measured_text(self.ours, self.error)

    @property
    def finite_text(self) -> str:
        return "" if math.isnan(self.finite) else with_error(self.finite, self.finite_error)


def measured_text(value: float, error: float) -> str:
    if math.isnan(value):
        return "not measured"
    return with_error(value if error else float(f"{value:.5g}"), error)


def verdict(
    paper: float, ours: float, error: float, tolerance: float, other: tuple[float, float] | None = None
) -> str:
    """`other` is the value and error by a second definition."""
    estimates = [(ours, error), *([other] if other else [])]
    if not all(math.isfinite(value + spread) for value, spread in estimates):
        return INCONCLUSIVE

    def reaches(errors: float) -> bool:
        low = min(value - errors * spread for value, spread in estimates)
        high = max(value + errors * spread for value, spread in estimates)
        return low - tolerance <= paper <= high + tolerance

    if not reaches(3):
        return DIFFERS
    if all(abs(value - paper) <= tolerance and spread <= tolerance / 2 for value, spread in estimates):
        return AGREES
    is_informative = min(spread for _, spread in estimates) <= 2 * tolerance
    return CONSISTENT if reaches(2) and is_informative else INCONCLUSIVE
