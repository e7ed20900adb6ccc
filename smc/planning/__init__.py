"""Plans a prepared problem. The command line and the workers both come through here."""

from smc.planning.stages import PlanProgress, Stage, check_request, plan, warm_up

__all__ = ["PlanProgress", "Stage", "check_request", "plan", "warm_up"]
