"""Drives labs as a page would, with no browser."""

import time

from spinlab.live.lab import Lab


class DrivenLab(Lab):
    def until(self, condition, *others):
        """Ticks this lab, and any others, until the condition holds."""
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, (self.said, self.run.error, self.run.time)
            for lab in (self, *others):
                lab.tick()
            time.sleep(0.004)
        return self

    def reach(self, t, *others):
        return self.until(lambda: self.run.frame is not None and self.run.time >= t, *others)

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
