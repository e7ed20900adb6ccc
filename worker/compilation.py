"""Gets every kernel ready before a worker takes its first job."""

import multiprocessing

from celery.platforms import set_pdeathsig  # type: ignore[attr-defined]

from dsm.masks.design import warm_up_masks
from dsm.solver.bound import warm_up_bound
from dsm.solver.threads import available_threads
from dsm.solver.warm_up import warm_up_whole_bits
from smc.planning import warm_up


def load_kernels() -> None:
    """Numba compiles on one core. With a second, a helper puts the later kernels in the disk cache."""
    if available_threads() == 1:
        return warm_up()
    helper = multiprocessing.get_context("fork").Process(target=_compile_last_kernels)
    helper.start()
    warm_up()
    helper.join()


def _compile_last_kernels() -> None:
    set_pdeathsig("SIGKILL")
    warm_up_masks()
    warm_up_whole_bits()
    warm_up_bound()
