"""A proven upper bound on the weighted rate."""

from dsm.solver.bound.dual_bound import upper_bound_bps, warm_up_bound

__all__ = ["upper_bound_bps", "warm_up_bound"]
