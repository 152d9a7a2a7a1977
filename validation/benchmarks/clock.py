"""CPU time that counts every thread and every descendant process."""

import resource
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil


class Seconds(NamedTuple):
    cpu: float
    wall: float


def timed[T](work: Callable[[], T]) -> tuple[T, Seconds]:
    cpu, wall = cpu_seconds(), time.perf_counter()
    result = work()
    wall = time.perf_counter() - wall
    return result, Seconds(cpu_seconds() - cpu, wall)


def cpu_seconds() -> float:
    """The system adds a child's time only once it has ended, which a pool's workers have not."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    alive = cpu_of(psutil.Process().children(recursive=True))
    return time.process_time() + ended.ru_utime + ended.ru_stime + alive


def cpu_of(processes: list[psutil.Process]) -> float:
    """Their own time, and that of their children who have ended."""
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total
