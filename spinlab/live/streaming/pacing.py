"""How often each tab may ask for a frame. All that stream get the same answer, so all slow evenly."""

import threading

from spinlab.live.workers.clock import Clock
from spinlab.resources import available_cores, cpu_quota

_FASTEST, _SLOWEST, _RESTING = 0.04, 1.0, 1.0  # seconds between requests
_FRAMES_A_CORE = 300  # a second, at the most
_USEFUL_CORES = 2  # beyond these, Python's one lock is the limit
_SMOOTH = 0.1  # seconds; frames that come more often than this may use only half of the cores
_CROWDED, _ROOMY = 0.25, 0.21  # intervals at which the tabs are told, and at which that ends
_RUSH = 5  # pages
_FRAMES_IN_A_RUSH = 30  # a second, for all tabs together
_JUDGED_EVERY = 0.1  # seconds
_BEARABLE_DELAY = 0.5  # of the interval, that a frame may wait for its turn or for a worker
_SLOWER, _FASTER = 1.08, 0.85  # at each judgement


class Pacer:
    """Shares out what the host's cores should manage, and less for as long as the server falls behind."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.interval = _FASTEST
        self.is_crowded = False
        self.lag = 0.0  # seconds that a request waits for its turn, where a server has a queue
        self.pages_waiting = 0  # to be built
        self._frames_a_second = _FRAMES_A_CORE * min(available_cores(), cpu_quota(), _USEFUL_CORES)
        self._lock = threading.Lock()
        self._streaming: dict[int, float] = {}
        self._judged_at = self._clock.now()

    @property
    def is_strained(self) -> bool:
        """Whether frames need the cores, so that other work should hold back."""
        is_current = self._clock.now() - self._judged_at < 2 * _SLOWEST
        return is_current and self.interval > _SMOOTH and len(self._streaming) > 1

    def slowed(self, seconds: float) -> float:
        """A time between occasional updates, such as of words, made longer as the frames get fewer."""
        return seconds * self.interval / _FASTEST

    def wait(self, reader: object, is_busy: bool, delay: float = 0.0) -> float:
        """Seconds until the reader should ask again. `delay` is how long frames now wait for a worker."""
        now = self._clock.now()
        with self._lock:
            if is_busy:
                self._streaming[id(reader)] = now
            if now - self._judged_at > _JUDGED_EVERY:
                self._judge(now, delay)
        if not is_busy:
            return _RESTING
        if self.pages_waiting > _RUSH:  # frames get only a small share, so that a hall is in sooner
            return min(max(self.interval, len(self._streaming) / _FRAMES_IN_A_RUSH), _SLOWEST)
        return self.interval

    def _judge(self, now: float, delay: float) -> None:
        self._streaming = {key: at for key, at in self._streaming.items() if now - at < 2 * _SLOWEST}
        share = len(self._streaming) / self._frames_a_second
        is_behind = max(self.lag, delay) > _BEARABLE_DELAY * self.interval
        change = _SLOWER if is_behind else _FASTER ** ((now - self._judged_at) / _JUDGED_EVERY)
        self.interval = min(max(self.interval * change, share, min(2 * share, _SMOOTH), _FASTEST), _SLOWEST)
        limit, self._judged_at = _ROOMY if self.is_crowded else _CROWDED, now
        self.is_crowded = len(self._streaming) > 1 and self.interval > limit
