"""One browser tab: its commands in, its views out. Nothing happens unless the tab asks."""

import secrets
import time
from collections.abc import Callable
from typing import Any

from spinlab.dashboard.edits import Refusal
from spinlab.dashboard.host import Host
from spinlab.dashboard.lab import Lab, Message
from spinlab.dashboard.links import read_link
from spinlab.dashboard.options import parse_value
from spinlab.dashboard.outbox import Outbox
from spinlab.dashboard.scheduler import explain
from spinlab.dashboard.views import controls, diagrams, lesson
from spinlab.dashboard.views.files import Files
from spinlab.dashboard.views.study import Study
from spinlab.dashboard.views.traces import Traces
from spinlab.settings import quoted

_LONGEST_FRAME = 0.5  # seconds; a longer silence is a pause, and is not caught up on
_MOST_COMMANDS = 16  # in one request


class Tab:
    """It outlives its connection, so that a dropped one can take it up again by its secret `key`."""

    def __init__(self, host: Host, query: str) -> None:
        self.key = secrets.token_urlsafe(16)
        self.lab = lab = Lab(host, read_link(query))
        self.study = study = Study(lab)
        self.files = files = Files(lab, study)
        self.heard_at = self._touched_at = time.monotonic()
        self.is_connected = True
        self._traces = Traces(lab)
        self._commands: dict[str, Callable[..., None]] = {
            "set": self._set,
            "play": lab.play,
            "pause": lambda: setattr(lab, "running", False),
            "step": lab.step,
            "restart": lab.restart,
            "pin": lab.pin,
            "unpin": lab.unpin,
            "repeat_larger": lambda: lab.repeat({"N": 4 * lab.run.spec.N}),
            "repeat_in_bath": self._repeat_in_bath,
            "lesson": lab.open_lesson,
            "run_lesson": lab.run_lesson,
            "study_choose": study.choose,
            "study_enter": lambda name, text: study.form.enter(name, text, lab.shown),
            "study_start": study.start,
            "study_cancel": study.cancel,
            "study_resume": study.resume,
            "save": files.save,
            "upload": files.begin_upload,
            "upload_piece": files.receive,
        }

    def answer(self, request: dict[str, Any], outbox: Outbox) -> None:
        """Obeys the request's commands and fills the outbox."""
        now, lab = time.monotonic(), self.lab
        elapsed, self.heard_at = min(now - self.heard_at, _LONGEST_FRAME), now
        commands = request.get("commands", [])[:_MOST_COMMANDS]
        if commands or request.get("touched"):
            self._touched_at = now
        for name, *arguments in commands:
            self._obey(name, arguments)
        is_idle = now - self._touched_at > 60 * lab.host.limits.idle_minutes
        outbox.offer("idle", is_idle)
        if is_idle:
            lab.run.hold()
            return
        self._attempt(lab.keep_up)
        self.files.refresh(outbox)
        self._drive(elapsed, outbox)
        self._traces.refresh(outbox)
        diagrams.refresh(lab, outbox)
        self.study.refresh(outbox)
        lesson.refresh(lab, outbox)
        controls.refresh(lab, outbox, insist=bool(commands))

    def close(self) -> None:
        for part in (self._traces, self.files, self.study, self.lab):
            part.close()

    def _drive(self, elapsed: float, outbox: Outbox) -> None:
        lab, run = self.lab, self.lab.run
        can_be_seen = self._traces.offer_figures(outbox)
        is_moving = lab.running and can_be_seen and lab.view in ("lab", "theory")
        if is_moving:
            run.drive(lab.speed, lab.accelerate, elapsed)
        else:
            run.hold()
        if not run.error and (is_moving or not run.is_settled):
            outbox.busy = True
            lab.host.runs.submit(run, lab.account, prompt=True)

    def _obey(self, name: str, arguments: list[Any]) -> None:
        if name not in self._commands:
            self.lab.messages.append(Message(f"{quoted(name)} is not a command. Reload the page.", True))
        else:
            self._attempt(self._commands[name], *arguments)

    def _attempt(self, action: Callable[..., None], *arguments: Any) -> None:
        """A failure becomes a message, and the run goes on."""
        try:
            action(*arguments)
        except Exception as error:
            alternative = error.alternative if isinstance(error, Refusal) else None
            self.lab.messages.append(Message(explain(error), True, alternative))

    def _set(self, texts: dict[str, str]) -> None:
        self.lab.edit({name: parse_value(name, str(text)) for name, text in texts.items()})

    def _repeat_in_bath(self) -> None:
        spec = self.lab.shown
        if spec.has_bath:
            self.lab.repeat({"dynamics": "hamiltonian"})
        else:
            self.lab.repeat({"dynamics": "llg", "gamma": spec.gamma or type(spec).gamma})
