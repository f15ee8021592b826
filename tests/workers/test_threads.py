"""The thread pool, mostly on stand-in tasks that sleep between ticks, so that a busy machine changes nothing."""

import itertools
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing

import pytest

from support.waiting import wait_until
from wareopt.v1.worker_pb2 import Task, TaskResult, TaskValue
from wareopt_optimizers.runtime.threads import ThreadPool
from wareopt_optimizers.runtime.workers import Cancelled
from wareopt_server.workers import open_pool
from workers.calls import MINUTES_A_TASK, SEVERAL_TASKS, SHORT, in_background, inline, on

ENDLESS = 10**9


class Steps:
    """Runs tasks that take a number of 5 ms steps, and keeps count by the task's name."""

    def __init__(self):
        self.seconds, self.started = Counter(), Counter()
        self.most_at_once = 0
        self._at_once = 0
        self._lock = threading.Lock()

    def __call__(self, task, tick):
        if task.function == "broken":
            raise TimeoutError("the task's own")
        with self._lock:
            self.started[task.function] += 1
        for _ in range(task.arguments[0].integer):
            self._step(task.function)
            tick(1)
        return TaskResult(value=task.arguments[0])

    def _step(self, name):
        with self._lock:
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        began = time.monotonic()
        time.sleep(0.005)
        with self._lock:
            self._at_once -= 1
            self.seconds[name] += time.monotonic() - began


def task(name, steps):
    return Task(function=name, arguments=[TaskValue(integer=steps)])


def work(name, *steps):
    return lambda context: [result.value.integer for result in context.workers.run(task(name, n) for n in steps)]


@pytest.fixture
def steps():
    return Steps()


@pytest.fixture
def pool(steps):
    with closing(ThreadPool(2, steps)) as pool:
        yield pool


def is_idle(pool):
    return pool.status().busy_workers == pool.status().queued_tasks == 0


def test_results_keep_the_order_of_the_tasks(pool, steps):
    assert on(pool, work("call", 9, 1, 0, 4, 2, 0)) == [9, 1, 0, 4, 2, 0]
    assert pool.status() == (None, 2, 0, 0, 16)


def test_only_a_few_tasks_are_taken_ahead(pool):
    taken = itertools.count()
    results = pool.for_call(threading.Event()).run(task("call", 0) for _ in taken)
    next(results)
    assert next(taken) == 4


def test_a_short_call_gets_through_while_endless_tasks_hold_every_worker(pool, steps):
    with in_background(pool, work("search", *[ENDLESS] * 4)) as (search, _):
        wait_until(lambda: pool.status()[2:4] == (2, 2))
        assert on(pool, work("short", 1, 1, 1)) == [1, 1, 1]
        assert not search.done()
    assert steps.most_at_once == 2
    assert steps.started["search"] == 2, "a task that gave way resumes before another starts"


def test_calls_share_equally_however_their_work_is_cut(pool, steps):
    cuts = {"one long task": [ENDLESS], "many long tasks": [ENDLESS] * 4, "tiny tasks": [1] * 100_000}
    with ExitStack() as calls:
        for name, lengths in cuts.items():
            calls.enter_context(in_background(pool, work(name, *lengths)))
        wait_until(lambda: len(steps.seconds) == 3 and min(steps.seconds.values()) > 0.3)
        before = steps.seconds.copy()
        wait_until(lambda: (steps.seconds - before).total() > 3)
        gained = steps.seconds - before
    assert all(gained[name] / gained.total() == pytest.approx(1 / 3, abs=0.13) for name in cuts), gained
    assert steps.most_at_once == 2


def test_a_stream_of_short_calls_does_not_starve_a_long_one(pool, steps):
    stop = threading.Event()

    def keep_calling():
        while not stop.is_set():
            list(pool.for_call(threading.Event()).run([task("short", 1)]))

    callers = [threading.Thread(target=keep_calling) for _ in range(4)]
    for caller in callers:
        caller.start()
    try:
        assert on(pool, work("long", 100), within_s=60) == [100]
    finally:
        stop.set()
        for caller in callers:
            caller.join()


def test_an_ended_call_stops_its_tasks_and_never_starts_the_queued_ones(pool, steps):
    with in_background(pool, work("search", *[ENDLESS] * 4)) as (search, ended):
        wait_until(lambda: pool.status().queued_tasks == 2 and steps.started["search"] == 2)
        ended.set()
        assert isinstance(search.exception(10), Cancelled)
    wait_until(lambda: is_idle(pool), 10)
    assert steps.started["search"] == 2


def test_an_ended_call_does_not_wait_for_a_worker():
    release = threading.Event()
    with closing(ThreadPool(1, lambda task, tick: release.wait())) as pool, in_background(pool, work("stuck", 0)):
        wait_until(lambda: pool.status().busy_workers)
        with in_background(pool, work("queued", 0)) as (queued, ended):
            wait_until(lambda: pool.status().queued_tasks)
            ended.set()
            assert isinstance(queued.exception(10), Cancelled)
        release.set()
    wait_until(lambda: is_idle(pool), 10)


def test_dropping_the_results_stops_the_tasks(pool):
    results = pool.for_call(threading.Event()).run([task("call", 0), task("call", ENDLESS), task("call", ENDLESS)])
    next(results)
    assert not is_idle(pool)
    del results
    wait_until(lambda: is_idle(pool), 10)


def test_a_task_s_error_reaches_its_call_and_frees_the_workers(pool):
    with pytest.raises(TimeoutError, match="the task's own"):
        list(pool.for_call(threading.Event()).run([task("broken", 0), task("call", ENDLESS)]))
    wait_until(lambda: is_idle(pool), 10)


def test_closing_the_pool_cancels_its_calls(pool):
    with in_background(pool, work("search", ENDLESS)) as (search, _):
        wait_until(lambda: pool.status().busy_workers)
        pool.close()
        assert isinstance(search.exception(10), Cancelled)
    wait_until(lambda: is_idle(pool), 10)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_answer_does_not_depend_on_the_workers(threads):
    with closing(open_pool(threads)) as pool:
        assert on(pool, SEVERAL_TASKS) == inline(SEVERAL_TASKS)


def test_a_real_kernel_gives_way_and_stops():
    with closing(open_pool(1)) as pool:
        with in_background(pool, MINUTES_A_TASK):
            wait_until(lambda: pool.status().simulated_items)
            assert on(pool, SHORT, within_s=15) == inline(SHORT)
        wait_until(lambda: is_idle(pool), 10)
