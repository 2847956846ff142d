"""Drives labs as a page would, with no browser, no threads and no waiting."""

from spinlab.live.lab import Lab
from spinlab.live.teaching.lessons import read_lessons
from spinlab.live.workers.clock import Clock
from spinlab.live.workers.host import Host
from spinlab.live.workers.quota import Limits

FRAME = 0.04  # seconds
LESSONS = read_lessons()


class DrivenClock(Clock):
    """Time passes only in `wait`, a frame at once, and the host's work is done there too."""

    def __init__(self):
        super().__init__()
        self.time = 1000.0
        self.pools = ()

    def now(self):
        return self.time

    def keep_ticking(self):
        pass

    def wait(self, seconds=FRAME):
        for pool in self.pools:
            pool.work_here()
        self.time += seconds
        self.tick_all()


def driven_host(**limits):
    host = Host(Limits(**limits), LESSONS, clock=DrivenClock())
    host.clock.pools = (host.compiler, host.runs, host.tasks, host.planning)
    return host


def until(clock, condition, tick):
    for _ in range(200_000):
        if condition():
            return
        tick()
        clock.wait()
    raise AssertionError("It never came to pass.")


class DrivenLab(Lab):
    def until(self, condition, *others):
        """Ticks this lab, and any others, until the condition holds."""

        def tick():
            for lab in (self, *others):
                lab.tick()
            assert not self.run.error or condition(), self.run.error

        until(self.host.clock, condition, tick)
        return self

    def reach(self, t, *others):
        return self.until(lambda: self.snapshot.frame is not None and self.snapshot.time >= t, *others)

    def settle(self):
        return self.until(lambda: not self.tick())

    def pause(self):
        self.running = False
        return self.settle()

    def drag(self, name, *values):
        self.dragging = True
        for value in values:
            setattr(self, name, value)
        self.dragging = False

    @property
    def said(self):
        return " ".join(message.text for message in self.messages)


def open_lab(host, query):
    lab = DrivenLab(host=host)
    lab.attach()
    lab.open_link(query)
    return lab
