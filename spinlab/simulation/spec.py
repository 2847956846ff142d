"""The checked, complete settings of a run."""

import secrets
import warnings
from typing import Any

from spinlab.errors import Refusal, SpinlabWarning
from spinlab.model import Model
from spinlab.settings import (
    DEFAULTS,
    DYNAMICS,
    INITIAL_STATES,
    NAMES,
    DynamicsTraits,
    InitialTraits,
    Settings,
    check,
    quoted,
)
from spinlab.simulation.caloric import DEFAULT_ENERGY, energy_and_temperature, nearest_equilibrium, settable
from spinlab.theory import initial as states

__all__ = ["DEFAULT_ENERGY", "RunSpec", "check_is_spec", "fresh_seed"]

_OWN_SPINS = InitialTraits(
    label="Your own spins",
    uses=(),
    code="",
    when_isolated=("Your own spins", "They keep their energy, and in the end reach its equilibrium."),
)


class RunSpec(Settings):
    """The settings of a run, immutable. Of `energy` and `T`, one left out follows from the caloric curve.

    `notes` says in plain sentences where a setting could not be taken as given; each is also a warning.
    `from_own_spins` marks the spec of a run that was given its spins, so that `initial` played no part.
    """

    notes: tuple[str, ...]
    from_own_spins: bool
    _given: dict[str, Any]
    _start: "RunSpec | None" = None  # the settings themselves, if `energy` is a reading

    def __init__(self, **settings: Any) -> None:
        self._fill(*_completed(settings))
        for note in self.notes:
            warnings.warn(note, SpinlabWarning, stacklevel=2)

    @classmethod
    def quietly(cls, settings: dict[str, Any]) -> "RunSpec":
        """A spec that raises no warnings, for callers that show `notes` themselves."""
        return _assembled(*_completed(settings))

    @classmethod
    def restored(cls, settings: dict[str, Any], from_own_spins: bool = False) -> "RunSpec":
        """A spec from a file. Nothing is derived again, since another version might round it otherwise."""
        values = DEFAULTS | {name: check(name, value) for name, value in settings.items()}
        if None in (values["energy"], values["T"]):
            raise Refusal("Its settings lack the energy or the temperature.")
        if from_own_spins:  # the named state need not be able to hold their energy
            left_out = ("energy", "T") if DYNAMICS[values["dynamics"]].isolated else ("energy",)
            return _assembled(values, values | dict.fromkeys(left_out), (), True)
        return _assembled(values, values)

    @property
    def model(self) -> Model:
        return Model(self.n, self.D)

    @property
    def initial_state(self) -> states.InitialState:
        if self.from_own_spins:
            raise Refusal(
                "This is the spec of a run from spins of your own, and does not hold them: "
                "give the spins again, or choose a start with spec.replace(initial=...)."
            )
        energy = (self._start or self).energy
        return states.initial_state(self.model, self.initial, energy, self.beta_fd, self.field)

    @property
    def dynamics_traits(self) -> DynamicsTraits:
        return DYNAMICS[self.dynamics]

    @property
    def initial_traits(self) -> InitialTraits:
        return _OWN_SPINS if self.from_own_spins else INITIAL_STATES[self.initial]

    @property
    def has_bath(self) -> bool:
        return self.dynamics_traits.has_bath(self.gamma)

    @property
    def edge(self) -> float:
        """The β_FD in effect: inf for a waterbag."""
        return float(self.initial_traits.edge or self.beta_fd)

    @property
    def given(self) -> dict[str, Any]:
        """Every setting but those that were left to follow: enough to rebuild this spec exactly."""
        values = self.as_dict() | {name: self._given.get(name) for name in ("energy", "T")}
        return {name: value for name, value in values.items() if value is not None}

    def as_dict(self) -> dict[str, Any]:
        """Every setting, with `energy` and `T` both filled in."""
        return dict(self._values)

    def replace(self, **changes: Any) -> "RunSpec":
        """A copy with some settings changed. An `energy` or `T` that was left out follows anew."""
        spec = self.quietly(self._given | changes)
        for note in set(spec.notes) - set(self.notes):
            warnings.warn(note, SpinlabWarning, stacklevel=2)
        return spec

    def with_values(self, values: dict[str, Any]) -> "RunSpec":
        """The settings later in a run. The values must be checked, and nothing follows from them."""
        before = self.as_dict()
        if values.items() <= before.items():
            return self
        return _assembled(before | values, before | values, (), self.from_own_spins)

    def reading(self, energy: float) -> "RunSpec":
        """These settings with the energy that running spins have now. It compares and starts as this does."""
        spec = self.with_values({"energy": settable("energy", energy)})
        if spec is not self:
            spec._start = self
            spec._given = self._given
        return spec

    def for_own_spins(self, energy: float) -> "RunSpec":
        """The spec of a run from given spins, which have this energy. A bath keeps its T."""
        values = self.as_dict() | {"energy": settable("energy", energy)}
        if self.dynamics_traits.isolated and self._given.get("T") is None:
            values["T"] = settable("T", nearest_equilibrium(self.model, energy, self.field).T)
        return _assembled(values, self._given, (), True)

    def seeded(self) -> "RunSpec":
        """This spec if it has a seed, or else a copy with a fresh one."""
        if self.seed is not None:
            return self._start or self
        seed = {"seed": fresh_seed()}
        return _assembled(self.as_dict() | seed, self._given | seed, self.notes, self.from_own_spins)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and hasattr(self, "_given"):
            raise AttributeError(
                f"A RunSpec cannot be changed: use spec.replace({name if name in NAMES else 'setting'}=...)."
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RunSpec):
            return NotImplemented
        ours, theirs = (each._start or each for each in (self, other))
        return ours._values == theirs._values and self.from_own_spins == other.from_own_spins

    def __hash__(self) -> int:
        return hash(tuple((self._start or self)._values.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._start:
            return self._start.reading, (self.energy,)
        return _assembled, (self.as_dict(), self._given, self.notes, self.from_own_spins)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.as_dict().items())
        return f"RunSpec({settings})" + " for spins of your own" * self.from_own_spins

    __str__ = __repr__

    def _fill(
        self, values: dict[str, Any], given: dict[str, Any], notes: tuple[str, ...] = (), own: bool = False
    ) -> None:
        # Every change on running spins makes a spec, and param is slow to set a value.
        super().__init__(**{name: value for name, value in values.items() if value != DEFAULTS[name]})
        self._values, self.notes, self.from_own_spins = values, notes, own
        self._given = given


def check_is_spec(spec: object) -> None:
    if not isinstance(spec, RunSpec):
        raise Refusal(f"spec = {quoted(spec)} is not allowed: use a RunSpec.")


def fresh_seed() -> int:
    """Short enough to read out from a projector."""
    return secrets.randbelow(10**9)


def _assembled(*parts: Any) -> RunSpec:
    spec = RunSpec.__new__(RunSpec)
    spec._fill(*parts)
    return spec


def _completed(settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], tuple[str, ...]]:
    """Every value, those that were given, and the notes."""
    given = {name: check(name, value) for name, value in settings.items()}
    values = DEFAULTS | given
    values["energy"], values["T"], notes = energy_and_temperature(values)
    return values, given, notes
