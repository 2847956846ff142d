"""The checked, complete settings of a run."""

import math
import secrets
import warnings
from typing import Any

from spinlab.model import Model
from spinlab.settings import NAMES, Settings, SpinlabWarning, check
from spinlab.theory import initial as states
from spinlab.theory.thermal import equilibrium, has_equilibrium

DEFAULT_ENERGY = 0.0212  # the paper's unstable state at n = 1, D = 5


class RunSpec(Settings):
    """The settings of a run, immutable. Of `energy` and `T`, one left out follows from the caloric curve.

    `notes` says in plain sentences where a setting could not be taken as given; each is also a warning.
    """

    def __init__(self, **settings: Any) -> None:
        self._build(settings)
        for note in self.notes:
            warnings.warn(note, SpinlabWarning, stacklevel=2)

    @classmethod
    def quietly(cls, settings: dict[str, Any]) -> "RunSpec":
        """A spec that raises no warnings, for callers that show `notes` themselves."""
        spec = cls.__new__(cls)
        spec._build(settings)
        return spec

    @property
    def model(self) -> Model:
        return Model(self.n, self.D)

    @property
    def initial_state(self) -> states.InitialState:
        return states.initial_state(self.model, self.initial, self.energy, self.beta_fd)

    @property
    def has_bath(self) -> bool:
        return self.dynamics == "monte_carlo" or (self.dynamics == "llg" and self.gamma > 0)

    @property
    def given(self) -> dict[str, Any]:
        """Every setting but those that were left to follow: enough to rebuild this spec exactly."""
        values = self.as_dict() | {name: self._given.get(name) for name in ("energy", "T")}
        return {name: value for name, value in values.items() if value is not None}

    def as_dict(self) -> dict[str, Any]:
        """Every setting, with `energy` and `T` both filled in."""
        return {name: getattr(self, name) for name in NAMES}

    def replace(self, **changes: Any) -> "RunSpec":
        """A copy with some settings changed. An `energy` or `T` that was left out follows anew."""
        spec = self.quietly(self._given | changes)
        for note in set(spec.notes) - set(self.notes):
            warnings.warn(note, SpinlabWarning, stacklevel=2)
        return spec

    def seeded(self) -> "RunSpec":
        """This spec if it has a seed, or else a copy with a fresh one."""
        return self if self.seed is not None else self.replace(seed=fresh_seed())

    def __setattr__(self, name: str, value: Any) -> None:
        if name in NAMES and hasattr(self, "_given"):
            raise AttributeError(f"A RunSpec cannot be changed: use spec.replace({name}=...).")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunSpec) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.as_dict().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return RunSpec.quietly, (self._given,)

    def __repr__(self) -> str:
        return f"RunSpec({', '.join(f'{name}={value!r}' for name, value in self.as_dict().items())})"

    __str__ = __repr__

    def _build(self, settings: dict[str, Any]) -> None:
        given = {name: check(name, value) for name, value in settings.items()}
        values = {name: getattr(Settings, name) for name in NAMES} | given
        values["energy"], values["T"], notes = _energy_and_temperature(values)
        super().__init__(**values)
        self.notes: tuple[str, ...] = notes
        self._given: dict[str, Any] = given


def fresh_seed() -> int:
    """Short enough to read out from a projector."""
    return secrets.randbelow(10**9)


def _energy_and_temperature(values: dict[str, Any]) -> tuple[float, float, tuple[str, ...]]:
    model, initial, beta_fd = Model(values["n"], values["D"]), values["initial"], values["beta_fd"]
    energy, T, bath = values["energy"], values["T"], values["dynamics"] != "hamiltonian"
    low, high = states.energy_range(model, initial, beta_fd)
    notes: tuple[str, ...] = ()

    if initial in ("isotropic", "aligned"):
        if energy is not None and not math.isclose(energy, low, abs_tol=1e-12):
            equilibrium(model, energy=energy)  # refuses an impossible one
            use = "only sets the bath's temperature" if bath and T is None else "is not used"
            notes = (f"The {initial} state has energy {low:.6g}, so energy = {energy:g} {use}.",)
        elif energy is None or not has_equilibrium(model, energy):
            energy = _default_energy(-0.5, model.max_energy)
        return low, _temperature(model, energy, False) if T is None else T, notes

    if energy is None:
        energy = _default_energy(low, high)
        if T is not None:
            matching = equilibrium(model, T=T).energy
            if initial == "equilibrium" or low < matching < high or model.D == 0:
                energy = matching
            else:
                notes = (_too_cold(model, T, matching, low, energy, bath),)
    states.initial_state(model, initial, energy, beta_fd)  # refuses an energy that the state cannot hold
    return energy, _temperature(model, energy, bath) if T is None else T, notes


def _default_energy(low: float, high: float) -> float:
    return DEFAULT_ENERGY if low < DEFAULT_ENERGY < high else (low + high) / 2


def _temperature(model: Model, energy: float, bath: bool) -> float:
    T = equilibrium(model, energy=energy).T
    coldest, hottest = Settings.param["T"].bounds
    if bath and not coldest <= T <= hottest:
        raise ValueError(
            f"energy = {energy:g} needs a bath at T = {T:.3g}: "
            f"give a T from {coldest:g} to {hottest:g} as well."
        )
    return float(min(max(T, coldest), hottest))


def _too_cold(model: Model, T: float, matching: float, low: float, default: float, bath: bool) -> str:
    reason = f"T = {T:g} has the equilibrium energy {matching:.6g}, below what this initial state can hold"
    if not bath:
        lowest = equilibrium(model, energy=low).T
        raise ValueError(f"{reason}: use T above {lowest:.6g}, a bath, or the initial state equilibrium.")
    return f"{reason}, so the run starts from the default energy {default:.6g}."
