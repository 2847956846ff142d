import asyncio

from served import on_own_loop

from spinlab.live.streaming.pacing import Pacer
from spinlab.live.workers.clock import Clock
from spinlab.server.frame_queue import FrameQueue


def test_frames_go_in_order_and_one_that_is_hurried_goes_ahead():
    pacer, served = Pacer(Clock()), []
    queue = FrameQueue(pacer)

    async def ask(tab):
        await queue.turn(tab)
        served.append(tab)
        if tab == 2:
            assert queue.let_through(19)
            assert not queue.let_through(0)

    async def hall():
        await asyncio.gather(*map(ask, range(20)))
        await ask("later")

    on_own_loop(hall())
    assert served.index(19) < 6
    assert [tab for tab in served if tab != 19] == [*range(19), "later"]
    assert pacer.lag > 0
