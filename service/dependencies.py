"""What a route can ask for by annotating a parameter."""

from typing import Annotated

from fastapi import Depends, Path, Request

from smc.backend import Backend


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _caller(request: Request) -> str | None:
    caller: str | None = request.state.caller
    return caller


async def _body(request: Request) -> bytes:
    return await request.body()


Context = Annotated[Backend, Depends(_backend)]
# The name of the request's API key, or None while the service has no keys.
Caller = Annotated[str | None, Depends(_caller)]
# The body as it was sent, whatever its Content-Type says.
RawBody = Annotated[bytes, Depends(_body)]
BinderInPath = Annotated[str, Path(examples=["cabinet-7"])]
LineInPath = Annotated[str, Path(examples=["a"], description="It may hold slashes, as port names do.")]
