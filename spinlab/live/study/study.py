"""What every kind of study does on the page: it works in slices, and is drawn as its runs finish."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from spinlab.errors import Refusal
from spinlab.live.labels import describe, shared_settings
from spinlab.live.options import Options
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account, BackgroundTask, Steps
from spinlab.live.workers.quota import BYTES_PER_SPIN, Limits
from spinlab.parsing import format_setting, parse_number, split_list
from spinlab.settings import check_number
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.plan import SHORTEST_DURATION, dynamics_using

DURATIONS = (SHORTEST_DURATION, LONGEST_DURATION)
Fields = dict[str, str]  # the options that say what to run, as they were typed


class Planned(Protocol):
    """What the library says of runs before it does them: a `Plan`, a `Scan` or a `Map`."""

    @property
    def spec(self) -> RunSpec: ...
    @property
    def work(self) -> float: ...
    @property
    def largest_N(self) -> int: ...
    @property
    def result_bytes(self) -> int: ...
    def estimate_seconds(self) -> float: ...


P = TypeVar("P", bound=Planned)


class Study(ABC, Generic[P]):
    """Many runs, which go on while it `is_running` and is ticked. A kind of study is a subclass."""

    kind: ClassVar[str]  # as `lab.study_kind` has it
    noun: ClassVar[str]  # in messages, and as its file's kind
    field_names: ClassVar[tuple[str, ...]]
    own_settings: ClassVar[tuple[str, ...]] = ()  # that it never takes from the live run
    has_preview: ClassVar[bool] = True  # whether it has theory to show before its first run
    digest_every: ClassVar[float] = 0.5  # seconds, at the most often

    def __init__(self, plan: P, fields: Fields | None = None) -> None:
        self.plan = plan
        self.fields = fields or self.fields_to_repeat()
        self.findings: Any = None  # what `digest` last made
        self._work: BackgroundTask[None] | None = None
        self._digesting: BackgroundTask[Any] | None = None
        self._digested = -1  # the number of runs that `findings` holds
        self._digest_due = 0.0
        self._compared: tuple[RunSpec | None, bool] = (None, False)

    # What each kind says for itself.

    @classmethod
    @abstractmethod
    def adapted(cls, spec: RunSpec, fields: Fields) -> RunSpec:
        """The live run's settings, changed as far as these fields need."""

    @classmethod
    @abstractmethod
    def planning(cls, spec: RunSpec, fields: Fields, limits: Limits) -> Steps[P]:
        """The plan, for an `adapted` spec."""

    @classmethod
    @abstractmethod
    def read(cls, data: bytes, most_bytes: int) -> Self:
        """The study in a file that `netcdf` wrote."""

    @abstractmethod
    def netcdf(self) -> bytes: ...

    @abstractmethod
    def csv(self) -> str: ...

    @abstractmethod
    def fields_to_repeat(self) -> Fields: ...

    @cached_property
    def results(self) -> Any:
        """The runs so far, which any thread may read while one adds to them. Most plans hold their own."""
        return self.plan

    @property
    @abstractmethod
    def varied(self) -> tuple[str, ...]:
        """The settings that differ from run to run."""

    @property
    @abstractmethod
    def runs_planned(self) -> int: ...

    @property
    @abstractmethod
    def outline(self) -> str:
        """What it will run, in a few words."""

    @abstractmethod
    def digest(self) -> Steps[Any]:
        """The findings: all that views need, and that is slow to work out."""

    def run_at(self, mark: Any) -> RunSpec:
        """The run that a dot or a cell of its findings stands for."""
        raise Refusal(f"This {self.noun} has no such run.")

    # What they share.

    @cached_property
    def spec(self) -> RunSpec:
        return self.plan.spec

    @property
    def largest_N(self) -> int:
        return self.plan.largest_N

    @property
    def caption(self) -> str:
        """All that acts on every one of its runs."""
        return describe(shared_settings(self.spec, self.varied))

    def is_of(self, spec: RunSpec) -> bool:
        """Whether these settings would give the same physics, though perhaps from another seed."""
        if spec is not self._compared[0]:  # views ask for every frame
            ignored = (*self.varied, "seed", *self.own_settings)
            try:
                theirs = shared_settings(self.adapted(spec, self.fields), ignored)
            except Refusal:
                theirs = {}
            self._compared = spec, theirs == shared_settings(self.spec, ignored)
        return self._compared[1]

    @property
    def is_running(self) -> bool:
        return self._work is not None

    @property
    def progress(self) -> float:
        return float((self._work and self._work.progress) or self.results.fraction_done)

    @property
    def work_done(self) -> float:
        """In spin-steps."""
        return float(self.plan.work * self.results.fraction_done)

    @property
    def spins(self) -> int:
        """Its claim on the quota."""
        return int(self.plan.result_bytes // BYTES_PER_SPIN + self.is_running * self.largest_N)

    def copy(self) -> Self:
        """The same runs, for another tab to start and stop. A run has the same bits whoever does it."""
        twin = type(self)(self.plan, self.fields)
        twin.results = self.results
        twin.findings = self.findings
        return twin

    def slices(self) -> Steps[None]:
        """Does the missing runs, and yields the fraction done every few milliseconds."""
        yield from self.results.slices()

    def resume(self, limits: Limits) -> None:
        self.check_limits(self.plan, limits)
        self._work = self._work or BackgroundTask(self.slices())

    def stop(self) -> None:
        if self._work is not None:
            self._work.release()
        self._work = None

    @classmethod
    def check_limits(cls, plan: Planned, limits: Limits) -> None:
        advice = "Use fewer or smaller runs, or spinlab on your own computer."
        if plan.work > limits.max_study:
            raise Refusal(
                f"This {cls.noun} has {plan.work:.2g} spin-steps, "
                f"and this server allows {limits.max_study:g}. {advice}"
            )
        if plan.result_bytes > limits.upload_bytes:
            raise Refusal(
                f"This {cls.noun}'s results would take {plan.result_bytes / 1e6:.3g} MB, "
                f"and this server allows {limits.max_upload_mb:g} MB. {advice}"
            )

    def tick(self, host: Host, account: Account) -> bool:
        """Returns whether anything is under way."""
        work = self._work
        if work and (work.error or work.done):
            self.stop()
            if work.error:
                raise Refusal(f"The {self.noun} stopped: {work.error}")
        elif work and host.kernels.ready(self.spec.dynamics, self.spec.method):
            host.runs.submit(work, account)
        return self._keep_digesting(host, account) or self.is_running

    def _keep_digesting(self, host: Host, account: Account) -> bool:
        """Returns whether `findings` is behind the runs."""
        task = self._digesting
        now = host.clock.now()
        if task is not None:
            if task.error or host.tasks.finished(task, account):
                self._digesting = None
                self._digest_due = now + self.digest_every
                if task.error:
                    raise Refusal(task.error)
                self.findings = task.result
        elif (finished := self.results.runs_finished) == self._digested:
            return False
        elif self._work is None or now > self._digest_due:
            self._digested = finished
            self._digesting = BackgroundTask(self.digest())
        return True


def dynamics_for(spec: RunSpec, name: str) -> dict[str, Any]:
    """If the dynamics has no use for this setting and another has, the change to that one."""
    users = dynamics_using(name)
    return {"dynamics": users[0]} if users and spec.dynamics not in users else {}


def start_for_any_energy(spec: RunSpec) -> dict[str, Any]:
    """If the initial state has an energy of its own, the change to one that takes any."""
    return {"initial": "equilibrium"} if spec.initial_traits.has_own_energy else {}


def is_automatic(text: str) -> bool:
    return text.strip().lower() in ("", "auto")


def number(fields: Fields, name: str, bounds: tuple[float, float], integer: bool = False) -> Any:
    """The one in a field. A refusal calls the field as the page does."""
    label = Options.param[name].label
    return check_number(label, parse_number(label, fields[name], integer=integer), *bounds, integer=integer)


def numbers(fields: Fields, name: str, bounds: tuple[float, float], integer: bool = False) -> list[Any]:
    parts = split_list(Options.param[name].label, fields[name])
    return [number({name: part}, name, bounds, integer) for part in parts]


def listed(values: Iterable[Any]) -> str:
    """The inverse of `numbers`."""
    return ", ".join(map(format_setting, values))
