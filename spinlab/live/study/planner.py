"""Which study Start would run, and how a workspace's studies are started and kept going."""

from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.live.study.lifetimes import LifetimeStudy
from spinlab.live.study.maps import MapStudy
from spinlab.live.study.scans import ScanStudy
from spinlab.live.study.study import Fields, Study
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import BackgroundTask, Steps
from spinlab.simulation.spec import RunSpec

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

_ALL: tuple[type[Study[Any]], ...] = (LifetimeStudy, ScanStudy, MapStudy)
KINDS = {each.kind: each for each in _ALL}


class Planner:
    """Works out the study that Start would run, from the settings and the fields."""

    def __init__(self) -> None:
        self.kind = ""
        self.planned: Study[Any] | None = None  # with no runs yet
        self.seconds = 0.0  # that it would take
        self.preview: Study[Any] | None = None  # the last one of this kind whose theory has been drawn
        self.problem = ""  # why none can be made
        self.wanted = ""  # the kind that starts as soon as it is planned
        self._planned_for: Any = None
        self._is_fixed = False  # once it is wanted, or a ramp would have it planned afresh for ever
        self._planning: BackgroundTask[tuple[Study[Any], float]] | None = None

    def ask(self, kind: str) -> None:
        """For a study of this kind, with the settings as they are now. No kind takes the wish back."""
        self.wanted = kind
        self._is_fixed = False

    def tick(self, workspace: "Workspace") -> bool:
        """Returns whether anything is under way."""
        host = workspace.host
        kind = KINDS[self.wanted or workspace.options["study_kind"]]
        fields = {name: workspace.options[name] for name in kind.field_names}
        if not self._is_fixed and (self._planning is None or self._planned_for != (workspace.spec, fields)):
            if self._planning is not None:
                self._planning.release()
            self._planned_for = workspace.spec, fields
            self._planning = BackgroundTask(_planning(kind, workspace.spec, fields, host))
            self.preview = self.preview if self.kind == kind.kind else None
            self.kind = kind.kind
            self.planned = None
            self.problem = ""
        self._is_fixed = bool(self.wanted)
        if self.problem:
            return False
        if self._planning and self.planned is None:
            try:
                spec = kind.adapted(*self._planned_for)
                is_compiled = host.kernels.ready(spec.dynamics, spec.method)
                if is_compiled and host.planning.finished(self._planning, workspace.account):
                    self.planned, self.seconds = self._planning.result
                self.problem = self._planning.error
            except Refusal as refusal:
                self.problem = str(refusal)
            self.preview = None if self.problem else self.preview
            return True
        if self.planned is None or not kind.has_preview or kind.kind in workspace.studies:
            return False
        is_busy = self.planned.tick(host, workspace.account)
        self.preview = self.planned if self.planned.findings is not None else self.preview
        return is_busy

    def start(self, workspace: "Workspace") -> None:
        """Starts the wanted study, which takes the place of the last of its kind."""
        study = self.planned
        self.ask("")
        if study is None:
            if workspace.options["view"] != "study":  # where the problem stands beside the button
                raise Refusal(self.problem)
            return
        self.planned = self._planning = self.preview = None
        with workspace.acting(f"the new {study.noun}"):
            study.resume(workspace.host.limits)
            workspace.keep(study)


def tick_studies(workspace: "Workspace") -> bool:
    """Plans, starts and runs the workspace's studies. Returns whether anything is under way."""
    planner = workspace.planner
    is_busy = bool(workspace.options["view"] == "study" or planner.wanted) and planner.tick(workspace)
    if planner.wanted and (planner.planned or planner.problem):
        planner.start(workspace)
        is_busy = True
    for study in workspace.studies.values():
        was_running = study.is_running
        with workspace.reporting():
            is_busy |= study.tick(workspace.host, workspace.account)
        if was_running and not study.is_running:
            with workspace.acting(None):
                pass  # which gives its spins back to the quota
    return is_busy


def _planning(
    kind: type[Study[Any]], spec: RunSpec, fields: Fields, host: Host
) -> Steps[tuple[Study[Any], float]]:
    plan = yield from kind.planning(kind.adapted(spec, fields), fields, host.limits)
    kind.check_limits(plan, host.limits)
    return kind(plan, fields), plan.estimate_seconds()
