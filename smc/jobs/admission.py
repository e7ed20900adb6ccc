"""From a request to a job that may be stored. What a worker would refuse is refused here, and cheaply."""

from dataclasses import replace

import numpy as np

from api_schemas.binders import BinderSpec
from api_schemas.jobs import JobOptions, JobRequest, QueueName
from api_schemas.plans import PlanRequest
from dsm.errors import InputError
from dsm.problem_file import read_problem
from dsm.solver.problem import Problem
from dsm.types import Direction
from smc.backend import Backend
from smc.jobs import result_files, stored_jobs
from smc.jobs.evidence import Evidence
from smc.planning import check_request
from smc.planning.problems import PreparedProblem, prepare_problem
from smc.planning.warm_start import check_warm_start
from smc.runtime.config import Config
from smc.store import binders
from smc.store.errors import ConflictError, NotFoundError
from smc.store.job_states import NewJob

# A job holds the float64 gains and working copies, and per line and tone its spectra and their wire form.
_BYTES_PER_GAIN = 28
_BYTES_PER_LINE_AND_TONE = 600
# In gains, lines² × tones: about 20 lines of VDSL2.
_LARGEST_SHORT_JOB = 1_200_000
_QUICK_ALGORITHMS = ("auto", "iwf", "static")
_LARGEST_OUTLINE = 200_000


def binder_job(backend: Backend, request: JobRequest) -> NewJob:
    """A job on the binder and its lines' newest reports as they are now."""
    with backend.database.read() as connection:
        try:
            binder = binders.get(connection, request.binder_id)
        except NotFoundError as error:
            raise InputError("binder_id", str(error)) from None
        evidence = Evidence.gather(connection, binder, request.direction)
        files = stored_jobs.snapshot(connection, evidence, binder.id, request.direction)
    evidence.check()
    tone_count = len(binder.to_binder().tones(request.direction))
    check_size(backend.config, len(binder.lines), tone_count)
    return _new_job(
        backend, _outline(binder, request.direction), tone_count, request.options, files, binder.id
    )


def binder_job_warm_if_fit(backend: Backend, request: JobRequest) -> NewJob:
    """With no warm start if the binder has changed too much for that one."""
    try:
        return binder_job(backend, request)
    except InputError as error:
        if error.field != "warm_start_job_id":
            raise
        return binder_job(backend, request.model_copy(update={"warm_start_job_id": None}))


def problem_job(backend: Backend, data: bytes, options: JobOptions) -> NewJob:
    config = backend.config
    problem = read_problem(
        data,
        max_unpacked_bytes=config.max_unpacked_bytes,
        max_lines=config.max_lines,
        max_tones=config.max_tones,
    )
    check_size(config, problem.line_count, problem.tone_count)
    files = {stored_jobs.PROBLEM: data}
    return _new_job(backend, prepare_problem(problem), problem.tone_count, options, files, None)


def check_options(binder: BinderSpec, direction: Direction, options: PlanRequest) -> None:
    """For options that later jobs are to use."""
    check_request(_outline(binder, direction), options)


def check_line_count(config: Config, line_count: int) -> None:
    if line_count > config.max_lines:
        raise InputError("lines", f"there are {line_count}; the limit is {config.max_lines} (SMC_MAX_LINES)")


def estimated_memory_bytes(line_count: int, tone_count: int) -> int:
    return line_count * tone_count * (line_count * _BYTES_PER_GAIN + _BYTES_PER_LINE_AND_TONE)


def check_size(config: Config, line_count: int, tone_count: int) -> None:
    check_line_count(config, line_count)
    if tone_count > config.max_tones:
        raise InputError("tones", f"there are {tone_count}; the limit is {config.max_tones} (SMC_MAX_TONES)")
    if (needed_bytes := estimated_memory_bytes(line_count, tone_count)) > config.max_job_memory_bytes:
        raise InputError(
            "lines",
            f"{line_count} lines on {tone_count} tones need about {needed_bytes >> 20} MiB of memory; "
            f"the limit is {config.max_job_memory_bytes >> 20} MiB (SMC_MAX_JOB_MEMORY_BYTES)",
        )


def _new_job(
    backend: Backend,
    prepared: PreparedProblem,
    tone_count: int,
    options: JobOptions,
    files: dict[str, bytes],
    binder_id: str | None,
) -> NewJob:
    check_request(prepared, options)
    problem = prepared.problem
    if options.webhook_url is not None and options.webhook_url not in backend.config.webhooks:
        raise InputError(
            "webhook_url", "is not one of the destinations that the operator lists in SMC_WEBHOOKS"
        )
    if options.warm_start_job_id is not None:
        files = files | _warm_start(backend, options.warm_start_job_id, problem)
    return NewJob(
        binder_id=binder_id,
        direction=problem.direction,
        line_count=problem.line_count,
        tone_count=tone_count,
        queue=_queue(
            problem.line_count**2 * tone_count, options, prepared.stated(options.objective).is_plain
        ),
        options=options,
        files=files,
    )


def _warm_start(backend: Backend, job_id: str, problem: Problem) -> dict[str, bytes]:
    """A copy of the earlier result, since that job may be deleted before this one runs."""
    try:
        with backend.database.read() as connection:
            files = stored_jobs.result_files_of(connection, job_id)
        check_warm_start(result_files.unpack(files, tables=()), problem)
    except (NotFoundError, ConflictError) as error:
        raise InputError("warm_start_job_id", str(error)) from None
    except InputError as error:
        raise InputError("warm_start_job_id", f"that job's result {error.cause}") from None
    return stored_jobs.as_warm_start(files)


def _queue(gain_count: int, options: JobOptions, is_plain: bool) -> QueueName:
    if options.certify or options.rate_region or options.algorithm not in _QUICK_ALGORITHMS:
        return "long"
    # Minimum rates and fairness take a search over the weights.
    solves = 1 if is_plain else 10
    return "short" if gain_count * solves <= _LARGEST_SHORT_JOB else "long"


def _outline(binder: BinderSpec, direction: Direction) -> PreparedProblem:
    """The binder's lines and settings on a blank channel, to check a request against.

    The real channel needs every report. A large binder's outline skips tones.
    """
    own = binder.to_binder()
    profile, tones, count = own.profile, own.tones(direction), len(binder.lines)
    tones = tones[:: 1 + len(tones) * count**2 // _LARGEST_OUTLINE]
    ones = np.ones((len(tones), count))
    unmanaged = np.array([line.unmanaged for line in binder.lines])
    problem = Problem(
        tones=tones,
        direction=direction,
        gain=np.tile(np.eye(count), (len(tones), 1, 1)),
        noise_mw=ones,
        limit_mw=ones,
        budget_mw=ones[0],
        weight=np.array([line.weight for line in binder.lines]),
        gap_db=binder.gap_db,
        tone_spacing_hz=profile.tone_spacing_hz,
        symbol_rate_hz=profile.symbol_rate_hz,
        max_bits=profile.max_bits,
        integer_bits=binder.integer_bits,
        line_ids=tuple(line.id for line in binder.lines),
        unmanaged=unmanaged if unmanaged.any() else None,
    )
    return replace(prepare_problem(problem), binder=own, mask_overrides=binder.mask_rules)
