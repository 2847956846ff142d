"""What a lab can be told to do. Each event is a button of the page, and `lab.restart = True` in a script."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import param

from spinlab.live import experiments, opening
from spinlab.live.run import pins


class Actions(param.Parameterized):
    running = param.Boolean(True, label="Run", doc="Run or pause.")
    lesson = param.String("", doc="The key of the open lesson. It waits for a prediction until `run_lesson`.")
    dragging = param.Boolean(
        False,
        doc="While a slider is held, other settings give way to it, and a restart waits for its release.",
    )

    step = param.Event(label="Step", doc="Pause, and move on a little.")
    restart = param.Event(label="Restart", doc="Start again, with the settings on show.")
    pin = param.Event(label="Pin", doc="Keep this run on the plots, to compare the next one with.")
    repeat_larger = param.Event(
        label="Repeat at 4N", doc="Pin this run, and repeat it with four times the spins."
    )
    repeat_in_bath = param.Event(
        label="Repeat in a bath", doc="Pin this run, and repeat it in a bath, or without one if it has one."
    )
    reverse = param.Event(
        label="Reverse", doc="Reverse every spin, so that an isolated run retraces its path."
    )
    ramp = param.Event(label="Ramp", doc="Sweep a setting steadily, as the spins run.")
    kick = param.Event(label="Kick", doc="Give the spins a weak, short pulse of the field B.")
    run_lesson = param.Event(label="Run the experiment", doc="Play the lesson's runs from the start.")
    open_lesson_study = param.Event(label="Open its study", doc="Average many such runs, and fit the law.")

    @param.depends("step", watch=True)
    def _step(self) -> None:
        with self._acting(running=False):
            self.bench.resume()
            self.run.step()

    @param.depends("restart", watch=True)
    def _restart(self) -> None:
        with self._acting(running=True):
            self.bench.restart()

    @param.depends("pin", watch=True)
    def _pin(self) -> None:
        with self._acting():
            self.bench.pins = pins.with_pin(self.bench.pins, self.run)

    def unpin(self, colour: int) -> None:
        with self._acting():
            self.leave()
            self.bench.pins = [pin for pin in self.pins if pin.colour != colour]

    @param.depends("repeat_larger", watch=True)
    def _repeat_larger(self) -> None:
        with self._acting(running=True):
            self.bench.repeat({"N": 4 * self.run.spec.N})

    @param.depends("repeat_in_bath", watch=True)
    def _repeat_in_bath(self) -> None:
        with self._acting(running=True):
            self.bench.repeat(experiments.other_dynamics(self.spec))

    @param.depends("reverse", watch=True)
    def _reverse(self) -> None:
        with self._acting(running=True):
            self.bench.change(experiments.reversal(self.spec, self.nudge))

    @param.depends("ramp", watch=True)
    def _ramp(self) -> None:
        with self._acting(running=True, **({"diagram": "ramp"} if self.ramp_setting == "T" else {})):
            self.bench.change(experiments.ramp(self.spec, self.ramp_setting, self.ramp_to, self.ramp_over))

    @param.depends("kick", watch=True)
    def _kick(self) -> None:
        with self._acting(running=True):
            self.bench.change({}, experiments.kick(self.spec))

    @param.depends("run_lesson", watch=True)
    def _run_lesson(self) -> None:
        with self._acting(running=True):
            self.open_lesson(self.lesson, self.bench.overrides)

    @param.depends("open_lesson_study", watch=True)
    def _open_lesson_study(self) -> None:
        with self._acting():
            self.choose_study(opening.lesson_named(self.lesson, self.host.lessons).study)

    @contextmanager
    def _acting(self, **afterwards: Any) -> Iterator[None]:
        """On a page a refusal is a message, and in a script an exception."""
        with self.lock, self.reporting() if self.is_attached else nullcontext():
            yield
            self.publish(**afterwards)
