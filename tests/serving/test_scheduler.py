import threading
import time

from spinlab.live.workers.clock import Clock
from spinlab.live.workers.pool import Account, BackgroundTask, Job, Pool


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
    pool, greedy, modest = Pool("test", Clock()), Account(), Account()
    many, one = [Endless(0.01) for _ in range(6)], Endless(0.01)
    for job in [*many, one]:
        pool.submit(job, modest if job is one else greedy, lease=30)
    wait_for(lambda: sum(job.slices for job in many) >= 40)
    for job in [*many, one]:
        job.release()
    assert one.slices > 20  # taking turns by job would give it 7
    assert all(job.slices for job in many)


def test_bulk_work_leaves_a_worker_free():
    pool, gate = Pool("test", Clock(), workers=2), threading.Event()
    for _ in range(2):
        pool.submit(BackgroundTask.of(gate.wait), Account(), lease=30)
    prompt = Endless()
    pool.submit(prompt, Account(), prompt=True, lease=30)
    wait_for(lambda: prompt.slices)
    prompt.release()
    gate.set()
    assert prompt.slices == 1


def test_on_a_strained_host_bulk_work_rests_between_slices():
    pool, bulk, prompt = (
        Pool("test", Clock(), is_strained=lambda: True),
        Endless(0.05),
        BackgroundTask.of(lambda: 42),
    )
    began = time.perf_counter()
    pool.submit(bulk, Account(), lease=30)
    wait_for(lambda: bulk.slices)
    pool.submit(prompt, Account(), prompt=True, lease=30)
    wait_for(lambda: prompt.done and bulk.slices >= 3)
    bulk.release()
    assert time.perf_counter() - began > 3 * 0.05 + 2 * 0.1  # without rests, three slices take 0.15 s


def test_work_that_a_tab_stands_still_for_goes_first_and_needs_no_rest():
    pool, bulk, awaited = Pool("test", Clock(), is_strained=lambda: True), Endless(), Endless()
    awaited.is_awaited = True
    pool.submit(awaited, Account(), lease=30)
    pool.submit(bulk, Account(), lease=30)
    wait_for(lambda: awaited.slices > 20)
    assert bulk.slices == 0
    awaited.is_awaited = False
    wait_for(lambda: bulk.slices)
    bulk.release()
    awaited.release()


def test_an_attended_job_has_a_slice_at_once_and_goes_on_as_bulk_work():
    pool, job = Pool("test", Clock()), Endless()
    pool.attend(job, Account())
    assert job.slices >= 1
    wait_for(lambda: job.slices > 3)
    job.release()


def test_a_job_that_a_worker_has_is_left_to_it():
    pool, begun, gate = Pool("test", Clock()), threading.Event(), threading.Event()
    task = BackgroundTask.of(lambda: (begun.set(), gate.wait(30))[1])
    pool.submit(task, Account(), lease=30)
    assert begun.wait(30)
    pool.attend(task, Account())  # a second thread in the generator would be an error
    gate.set()
    wait_for(lambda: task.done or task.error)
    assert (task.result, task.error) == (True, "")


def test_work_that_nobody_asks_for_lapses():
    pool, job = Pool("test", Clock()), Endless()
    pool.submit(job, Account(), lease=0.5)
    wait_for(lambda: pool.jobs == 0)
    assert job.slices > 0


def test_a_failure_stays_with_its_job(caplog):
    pool, failing, next_one = (
        Pool("test", Clock()),
        BackgroundTask.of(lambda: 1 / 0),
        BackgroundTask.of(lambda: 42),
    )
    pool.submit(failing, Account(), lease=30)
    wait_for(lambda: failing.error and pool.finished(next_one, Account()))
    assert "ZeroDivisionError" in failing.error
    assert "ZeroDivisionError" in caplog.text
    assert next_one.result == 42
