"""Runs a kernel over ranges of tones on several threads, in pieces short enough to stop between."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

# Work is counted in scalar multiply-adds. Waking a thread costs about as much as the first figure;
# the second takes some tens of milliseconds, which bounds how late a cancellation is seen.
_WORK_WORTH_A_THREAD = 4e5
_WORK_PER_PIECE = 5e7


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process_id: int, helpers: int) -> ThreadPoolExecutor:
    # Keyed by process: a forked child inherits the pool object but none of its threads.
    return ThreadPoolExecutor(helpers, thread_name_prefix="dsm")


def map_ranges(
    task: Callable[[int, int], object],
    count: int,
    work_per_item: float,
    threads: int,
    checkpoint: Callable[[], None],
) -> None:
    """Call `task(first, end)` on ranges that together cover 0..count.

    `checkpoint` runs on the calling thread between pieces and may raise. A task must write only to its own
    items, so that the outcome does not depend on the number of threads.
    """
    work = count * work_per_item
    threads = max(1, min(threads, count, int(work / _WORK_WORTH_A_THREAD)))
    pieces = min(count, max(1 if threads == 1 else 3 * threads, int(work / _WORK_PER_PIECE)))
    if pieces == 1:
        task(0, count)
        return checkpoint()
    ranges = iter([(count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces)])

    def help_out() -> None:
        for first, end in ranges:
            task(first, end)

    helpers = [_pool(os.getpid(), threads - 1).submit(help_out) for _ in range(threads - 1)]
    try:
        for first, end in ranges:
            task(first, end)
            checkpoint()
    finally:
        for _ in ranges:
            pass
        wait(started := [helper for helper in helpers if not helper.cancel()])
    for helper in started:
        helper.result()
