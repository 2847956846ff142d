"""Ordinary frames wait their turn, so that an edit never waits behind a hall's worth of them."""

import asyncio
import time

from spinlab.live.streaming.pacing import Pacer

_SMOOTHING = 0.1


class FrameQueue:
    """First come, first served, and one for each round of the event loop, which reads its sockets between."""

    def __init__(self, pacer: Pacer) -> None:
        self._pacer = pacer
        self._waiting: dict[object, asyncio.Future[None]] = {}
        self._serving: asyncio.Task[None] | None = None

    async def turn(self, asker: object) -> None:
        began = time.perf_counter()
        turn = self._waiting[asker] = asyncio.get_running_loop().create_future()
        self._serving = self._serving or asyncio.create_task(self._serve())
        await turn
        self._pacer.lag += _SMOOTHING * (time.perf_counter() - began - self._pacer.lag)

    def let_through(self, asker: object) -> bool:
        """Returns whether it was waiting."""
        if (turn := self._waiting.pop(asker, None)) and not turn.done():
            turn.set_result(None)
        return turn is not None

    async def _serve(self) -> None:
        while self._waiting:
            self.let_through(next(iter(self._waiting)))
            await asyncio.sleep(0)
        self._serving = None
