"""What the routes that submit jobs share: who submits, and under which `Idempotency-Key`."""

from hashlib import sha256
from typing import Annotated

from fastapi import Depends, Header, Request
from starlette.concurrency import run_in_threadpool

from service.dependencies import Caller, Context
from smc.jobs.submission import Submitter
from smc.store.idempotency import Idempotency


async def _submitter(
    request: Request,
    context: Context,
    caller: Caller,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern="^[ -~]{1,255}$",
            description="The same request with the same key creates nothing new, and answers with the first.",
        ),
    ] = None,
) -> Submitter:
    if idempotency_key is None:
        return Submitter(context, caller)
    digest = sha256(repr((request.url.path, sorted(request.query_params.multi_items()))).encode())
    await run_in_threadpool(digest.update, await request.body())
    return Submitter(context, caller, Idempotency(idempotency_key.strip('"'), digest.hexdigest()))


Submit = Annotated[Submitter, Depends(_submitter)]
