"""`smc`, but a job misbehaves as the id of its first line says. All other jobs run as ever."""

import os
import signal
import sys
import time
from pathlib import Path

from cli.main import main
from smc.planning import PlanProgress, plan
from worker import runner


def unruly_plan(prepared, *arguments, **options):
    match prepared.problem.line_ids[0]:
        case "kills":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hangs":
            time.sleep(3600)
        case "waits":
            options["progress"](PlanProgress("spectra", 0, 0, 0))
            # The worker has a folder of its own inside the cluster's.
            while Path("../hold").exists() and not options["should_stop"]():
                time.sleep(0.05)
        case "raises":
            raise ZeroDivisionError("a detail for the log alone")
    return plan(prepared, *arguments, **options)


if __name__ == "__main__":
    runner.plan = unruly_plan
    sys.exit(main())
