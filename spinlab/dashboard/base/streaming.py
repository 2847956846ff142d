"""The base of every component that takes in frames. static/js/wire.js is the browser's end."""

from functools import partial
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from spinlab.live.lab import Lab
from spinlab.live.streaming.stream import Feed, Reader, Stream, command

__all__ = ["Feed", "StreamingComponent", "command"]


class StreamingComponent(JSComponent):
    """A subclass sets `_esm` to a `Script` that calls `subscribe`, and says in `feed` what that is sent.

    Frames do not go through params: a change of the Bokeh document costs the server ten times as much.
    """

    channel = param.Dict(constant=True, doc="Tells the browser where to ask for this component's frames.")

    options: ClassVar[
        tuple[str, ...]
    ] = ()  # params that are the lab's too, so that links and followers have them

    __abstract = True

    def __init__(self, lab: Lab, **params: Any) -> None:
        self.lab, self._stream = lab, Stream.of(lab)
        channel = {"stream": self._stream.key, "source": self._stream.add(self), "socket": lab.host.socket}
        lab.param.update({name: params.pop(name) for name in self.options if name in params})
        super().__init__(channel=channel, **{name: getattr(lab, name) for name in self.options}, **params)
        if self.options:
            lab.param.watch(partial(_copy, self), self.options)
            self.param.watch(partial(_copy, lab), self.options)
        lab.attach()

    def feed(self) -> Feed:
        """A new one for each view of this component in a browser."""
        raise NotImplementedError

    def _handle_msg(self, data: Any) -> None:
        """Carries the requests of all the lab's components, where the server has no socket for them."""
        if not isinstance(data, dict) or "wire" not in data:
            return
        name = str(data["wire"])
        reader: Reader = self._stream.reader(name)
        reader.wake = lambda: self._send_msg({"wire": name})
        with self.lab.lock:  # in a notebook a cell runs on another thread, and their messages would mix
            self._send_msg({"wire": name, "reply": reader.reply(data.get("request", ""))})


def _copy(target: param.Parameterized, *events: Any) -> None:
    target.param.update({event.name: event.new for event in events})
