"""Where a job's processor time goes, from the stored binder to the stored result."""

import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from api_schemas.binders import BinderSpec
from api_schemas.jobs import JobRequest
from benchmarks.measuring import print_table
from cli.simulation.lines import SimulatedLines
from dsm.learning import binder as learning
from dsm.parsing.archive import File
from dsm.reports.report import DIRECTIONS
from smc.backend import Backend
from smc.inventory.uploads import reports_by_line
from smc.jobs import stored_jobs
from smc.jobs.admission import binder_job
from smc.planning import stages
from smc.runtime.config import Config
from smc.store import binders, job_states, jobs, reports, schema
from worker.runner import Runner

SAFE_OPTIONS = {"objective": {"min_share_of_baseline": 1}}
_STEPS = {
    "Channel": (learning, "build_problem"),
    "Estimate": (learning, "_estimate"),
    "Other input": (stored_jobs, "load_prepared"),
    "Spectra": (stages, "plan_spectra"),
    "Masks": (stages, "design_plan"),
    "Result": (stages, "build_result"),
}


def reporting_binder(line_count: int, seed: int) -> tuple[BinderSpec, bytes]:
    """VDSL2 17a lines of 150 to 1200 m on a simulated cable, and one upload with all their reports."""
    lengths_m = np.random.default_rng(seed).integers(150, 1200, line_count).tolist()
    lines = [{"id": f"1/1/{port}", "length_m": length_m} for port, length_m in enumerate(lengths_m, 1)]
    spec = BinderSpec.model_validate({"profile": "vdsl2-17a", "lines": lines})
    by_line: dict[str, dict[str, object]] = defaultdict(dict)
    for direction in DIRECTIONS:
        for report in json.loads(SimulatedLines(spec, direction, 0.0, seed).reports()):
            by_line[report["line"]] |= report
    return spec, json.dumps(list(by_line.values())).encode()


class Stopwatch:
    """CPU seconds by step. A step's time leaves out that of the steps within it."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    def timed(self, step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: object, **options: object) -> Any:
            started_s = time.process_time() - sum(self.seconds.values())
            try:
                return function(*arguments, **options)
            finally:
                self.seconds[step] += time.process_time() - sum(self.seconds.values()) - started_s

        return run


@contextmanager
def center_with(spec: BinderSpec, upload: bytes) -> Iterator[Backend]:
    """The application in this process, with no broker, and one binder that is called `binder`."""
    with tempfile.TemporaryDirectory() as folder:
        config = Config(data_dir=Path(folder), broker_url="redis://127.0.0.1:1", lease_s=3600)
        with closing(Backend.open(config)) as backend, patch.object(backend.broker, "announce_finished"):
            schema.migrate(backend.database)
            with backend.database.write() as connection:
                binders.put(connection, "binder", spec)
                for line_id, report in reports_by_line(spec, [File(None, upload)]).reports.items():
                    reports.add(connection, reports.pack("binder", line_id, report, None))
            yield backend


def run_job(backend: Backend, direction: str, watch: Stopwatch | None = None, **options: object) -> str:
    """Admits and runs a job as the API and a worker do, and returns its id."""
    watch = watch or Stopwatch()

    def admit() -> str:
        request = JobRequest.model_validate({"binder_id": "binder", "direction": direction, **options})
        new = binder_job(backend, request)
        with backend.database.write() as connection:
            return job_states.add(connection, new, submitted_by=None).id

    with ExitStack() as patches:
        for step, (module, name) in _STEPS.items():
            patches.enter_context(patch.object(module, name, watch.timed(step, getattr(module, name))))
        job_id: str = watch.timed("Admission", admit)()
        watch.timed("Storing", Runner(backend, 1, lambda: None).run)(job_id)
    with backend.database.read() as connection:
        assert (job := jobs.get(connection, job_id)).status == "succeeded", job
    return job_id


def main() -> None:
    stages.warm_up()
    with center_with(*reporting_binder(3, 0)) as backend:
        run_job(backend, "downstream", **SAFE_OPTIONS)
    steps = ["Admission", *_STEPS, "Storing"]
    print_table(
        "CPU seconds of both directions, with reports, `min_share_of_baseline` 1 and `settings_only`",
        " | ".join(["Lines", "Learning", *steps, "All"]),
        (row for line_count in (12, 48, 100) for row in _rows(line_count, steps)),
    )


def _rows(line_count: int, steps: list[str]) -> Iterator[list[object]]:
    spec, upload = reporting_binder(line_count, line_count)
    for learns in False, True:
        watch = Stopwatch()
        with center_with(spec.model_copy(update={"learn_crosstalk": learns}), upload) as backend:
            for direction in DIRECTIONS:
                run_job(backend, direction, watch, settings_only=True, **SAFE_OPTIONS)
        seconds = [*(watch.seconds[step] for step in steps), sum(watch.seconds.values())]
        yield [line_count, "yes" if learns else "no", *(f"{each:.2f}" for each in seconds)]


if __name__ == "__main__":
    main()
