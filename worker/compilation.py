"""Gets every kernel ready before a worker takes its first job."""

import multiprocessing
from multiprocessing.synchronize import Semaphore

from celery.platforms import set_pdeathsig  # type: ignore[attr-defined]
from numba.core import event

from dsm.masks.design import warm_up_masks
from dsm.solver.bound import warm_up_bound
from dsm.solver.threads import available_threads
from dsm.solver.warm_up import warm_up_whole_bits
from smc.planning import warm_up


def load_kernels() -> None:
    """Numba compiles on one core. With a second, a helper puts the later kernels in the disk cache."""
    if available_threads() == 1:
        return warm_up()
    context = multiprocessing.get_context("fork")
    miss = _CacheMiss(context.Semaphore(0))
    helper = context.Process(target=_compile_last_kernels, args=(miss,), daemon=True)
    helper.start()
    with event.install_listener("numba:compile", miss):
        warm_up()
    if not miss.has_happened:
        helper.kill()
    helper.join()


class _CacheMiss(event.Listener):  # type: ignore[misc]
    """Holds the helper back until something has to be compiled: it would only load the cache again."""

    def __init__(self, gate: Semaphore) -> None:
        self.gate = gate
        self.has_happened = False

    def on_start(self, _: object) -> None:
        self.has_happened = True
        self.gate.release()

    def on_end(self, _: object) -> None:
        pass


def _compile_last_kernels(miss: _CacheMiss) -> None:
    set_pdeathsig("SIGKILL")
    miss.gate.acquire()
    warm_up_masks()
    warm_up_whole_bits()
    warm_up_bound()
