import threading
import time

from spinlab.dashboard.scheduler import Account, Chore, Job, Pool


class Endless(Job):
    def __init__(self, seconds=0.002):
        super().__init__()
        self.slices, self.seconds = 0, seconds

    def work(self, seconds):
        time.sleep(self.seconds)
        self.slices += 1
        return True


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_tab_with_many_jobs_gets_no_more_than_a_tab_with_one():
    pool, greedy, modest = Pool("test"), Account(), Account()
    many, one = [Endless(0.01) for _ in range(6)], Endless(0.01)
    for job in [*many, one]:
        pool.submit(job, modest if job is one else greedy, lease=30)
    wait_for(lambda: sum(job.slices for job in many) >= 40)
    for job in [*many, one]:
        job.release()
    assert one.slices > 20  # taking turns by job would give it 7
    assert all(job.slices for job in many)


def test_bulk_work_leaves_a_worker_free():
    pool, gate = Pool("test", workers=2), threading.Event()
    for _ in range(2):
        pool.submit(Chore.of(gate.wait), Account(), lease=30)
    prompt = Endless()
    pool.submit(prompt, Account(), prompt=True, lease=30)
    wait_for(lambda: prompt.slices)
    prompt.release()
    gate.set()
    assert prompt.slices == 1


def test_work_that_nobody_asks_for_lapses():
    pool, job = Pool("test"), Endless()
    pool.submit(job, Account(), lease=0.5)
    wait_for(lambda: pool.jobs == 0)
    assert job.slices > 0


def test_a_failure_stays_with_its_job(caplog):
    pool, failing, next_one = Pool("test"), Chore.of(lambda: 1 / 0), Chore.of(lambda: 42)
    pool.submit(failing, Account(), lease=30)
    wait_for(lambda: failing.error and pool.finished(next_one, Account()))
    assert "ZeroDivisionError" in failing.error
    assert "ZeroDivisionError" in caplog.text
    assert next_one.result == 42
