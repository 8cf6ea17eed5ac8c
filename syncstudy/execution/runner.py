"""The driver's loop: keep the workers fed, and save what they return.

A Dask task costs the driver milliseconds, so short tasks travel in batches.
"""

import contextlib
import itertools
import math
import pickle
import queue
import time
import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from dask.utils import parse_bytes
from distributed import Future, KilledWorker

from syncstudy.errors import ClusterError
from syncstudy.execution.backlog import Planned
from syncstudy.execution.clusters.pool import Pool
from syncstudy.execution.pace import Work
from syncstudy.execution.plan import Plan
from syncstudy.execution.sandbox import NOTICE_SECONDS, Reply, Request, fingerprint, run_batch
from syncstudy.stages.stage import Result, Task, rehearse
from syncstudy.store.journal import Json

#: Batches in flight for each worker thread, so that none waits for the driver.
AHEAD = 2
_MOST_TASKS, _MOST_BYTES = 1000, 4_000_000
#: A worker cuts a batch short at this many times the length that batches aim at.
_PATIENCE = 1.5
_SAVE_SECONDS = 1.0
#: Dask gives a task up after it has lost a few workers; it is sent again this many times.
_RESENDS = 3
_REHEARSAL_SECONDS = 600


def batch_seconds(threads: int) -> float:
    """Long enough for at most 100 batches a second, unless a kill would then lose too much."""
    return min(max(threads / 100, 2.0), 8.0)


class Outlook(NamedTuple):
    workers: int = 0
    seconds_left: float | None = None
    waiting_for: str | None = None
    compiling: bool = False


@dataclass(slots=True)
class _Batch:
    future: Future[bytes]
    tasks: dict[int, Planned]  # those that are still its own, by their place in it
    seconds: float
    began: float | None = None


class Runner:
    """`save` is called about once a second."""

    def __init__(self, plan: Plan, pool: Pool, save: Callable[[Outlook], object]) -> None:
        self.plan, self.pool, self.save, self.pace = plan, pool, save, plan.tally.pace
        self.flying: dict[int, _Batch] = {}
        #: The numbers of batches that have ended, and the events of those that were cut short.
        self.landed: queue.SimpleQueue[int | Json] = queue.SimpleQueue()
        self.lost: Counter[str] = Counter()
        self.fault: ClusterError | None = None
        self.compiling_at = -math.inf
        # Keys with one head share a task group; Dask never forgets a group.
        self.finished, self.name, self.serial = 0, f"batch-{uuid.uuid4().hex}", itertools.count()

    def run(self, stopping: Callable[[], bool]) -> None:
        threads, saved = 0, -math.inf
        self.pool.threads()  # raises if the scheduler is gone
        self.pool.client.subscribe_topic(self.name, lambda event: self._hear(event[1]))
        try:
            while (self.flying or self.plan.waiting) and not stopping():
                if time.monotonic() - saved >= _SAVE_SECONDS:
                    sent = sum(len(batch.tasks) for batch in self.flying.values())
                    threads = self.pool.tend(sent + self.plan.waiting)
                    self.save(self._outlook(threads))
                    saved = time.monotonic()
                while threads > 1 and self.plan.rehearsals:
                    call = pickle.dumps((rehearse, self.plan.rehearsals.pop(), None))
                    self._submit([Request(call, _REHEARSAL_SECONDS, None)], {}, math.inf, math.inf)
                while self.plan.waiting and len(self.flying) < AHEAD * threads:
                    self._send(threads)
                    if time.monotonic() - saved >= _SAVE_SECONDS:
                        break
                self._collect()
                if self.fault is not None:
                    raise self.fault
            self.save(Outlook(threads))  # before the workers stop, which can take a while
        finally:
            self.flying.clear()  # a future that nobody holds is cancelled
            with contextlib.suppress(Exception):  # the connection may be lost
                self.pool.client.unsubscribe_topic(self.name)

    def _hear(self, event: Json) -> None:
        if "compiling" in event:
            self.compiling_at = time.monotonic()
        else:
            self.landed.put(event)

    def _outlook(self, threads: int) -> Outlook:
        """Dask starts batches in about the order of their sending."""
        now, running = time.monotonic(), []
        for batch in itertools.islice(self.flying.values(), threads):
            batch.began = batch.began or now - _SAVE_SECONDS / 2
            if batch.seconds < math.inf:
                running.append((batch.seconds, now - batch.began))
        left = self.pace.seconds_left(self.plan.tally.left(), running, threads)
        compiling = now < self.compiling_at + 1.5 * NOTICE_SECONDS
        return Outlook(threads, left and round(left, 1), self.pool.waiting_for, compiling)

    def _send(self, threads: int) -> None:
        """A task goes alone if nothing like it has been timed, or if it has lost a worker."""
        # Batches shrink as the work runs out, so that the workers end together.
        most = min(math.ceil(self.plan.waiting / (AHEAD * threads)), _MOST_TASKS)
        aim, seconds, size = batch_seconds(threads), 0.0, 0
        tasks: dict[int, Planned] = {}
        requests = []
        while len(tasks) < most and seconds < aim and size < _MOST_BYTES:
            planned = self.plan.take()
            own = self.pace.seconds(Work.of(planned.task))
            own = math.inf if own is None or planned.key in self.lost else own
            if tasks and seconds + own / 2 > aim:
                self.plan.put_back(planned)
                break
            tasks[len(tasks)] = planned
            requests.append(request := _request(planned.task))
            seconds, size = seconds + own, size + len(request.call)
        self._submit(requests, tasks, seconds, _PATIENCE * aim)

    def _submit(
        self, requests: list[Request], tasks: dict[int, Planned], seconds: float, patience: float
    ) -> None:
        name = self.name, (number := next(self.serial))
        future = self.pool.client.submit(
            partial(run_batch, fingerprint(), name, pickle.dumps(requests), patience),
            key=name,
        )
        self.flying[number] = _Batch(future, tasks, seconds)
        future.add_done_callback(lambda _: self.landed.put(number))

    def _collect(self) -> None:
        try:
            landed = [self.landed.get(timeout=0.2)]
        except queue.Empty:
            return
        landed += [self.landed.get() for _ in range(self.landed.qsize())]
        for event in landed:
            if not isinstance(event, int) and (batch := self.flying.get(event["batch"])):
                self._keep(batch, replies := pickle.loads(event["replies"]))
                self._take_back(batch, after=len(replies))
        batches = [self.flying.pop(each) for each in landed if isinstance(each, int)]
        answers = self.pool.fetch([batch.future for batch in batches])
        for batch, answer in zip(batches, answers, strict=True):
            if answer is None:
                self._without_answer(batch)
            else:
                replies, idle = pickle.loads(answer)
                self._keep(batch, replies)
                self.pace.waited(idle)
            self._take_back(batch)
            batch.future.release()

    def _keep(self, batch: _Batch, replies: list[Reply]) -> None:
        for at, (outcome, seconds) in enumerate(replies):
            if isinstance(outcome, ClusterError):
                self.fault = ClusterError(str(outcome))
            elif at in batch.tasks:
                self.plan.finish(batch.tasks.pop(at), Result(*outcome), seconds)
                self.finished += 1

    def _take_back(self, batch: _Batch, after: int = -1) -> None:
        for at in [at for at in reversed(batch.tasks) if at > after]:
            self.plan.put_back(batch.tasks.pop(at))
        batch.seconds = math.inf

    def _without_answer(self, batch: _Batch) -> None:
        error = batch.future.exception() if batch.future.status == "error" else None
        if isinstance(error, ClusterError):
            self.fault = ClusterError(str(error))
        elif isinstance(error, KilledWorker):
            text = "its worker died every time; the walltime or the memory may be too small for it"
            for at, planned in list(batch.tasks.items()):
                self.lost[planned.key] += 1
                if self.lost[planned.key] > _RESENDS:
                    crash = Result({"error": "crashed", "message": text}, {})
                    self.plan.finish(batch.tasks.pop(at), crash)
                    self.finished += 1
        elif error is not None:
            self.fault = ClusterError(
                f"cluster: a task could not be started ({type(error).__name__}: {error}); "
                "the scheduler and every worker need the same syncstudy as the driver"
            )


def _request(task: Task) -> Request:
    stage, limits = task.stage, task.job.study.limits
    return Request(
        pickle.dumps((stage.compute, task.inputs, stage.data(task.inputs, task.job))),
        limits.time or stage.time_limit(task.job),
        parse_bytes(limits.memory) if limits.memory else None,
    )
