"""The readout t = …, which comes with the frames."""

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent
from spinlab.live.streaming.updates import Outbox


class TimeReadout(StreamingComponent, Themed):
    _esm = Script("time_readout.js")

    def feed(self) -> Feed:
        return _TimeFeed(self.lab)


class _TimeFeed(Feed):
    def refresh(self, outbox: Outbox) -> None:
        frame = self.lab.snapshot.frame
        outbox.offer("t", frame.time if frame else 0.0)
