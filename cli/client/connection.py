"""HTTP calls whose failures become one line for the user."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any
from urllib.parse import quote
from uuid import uuid4

import httpx
import typer

from cli.errors import CommandError, printable

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[
    str,
    typer.Option(
        "--url", envvar="SMC_URL", metavar="URL", help="The service. Its API key is read from SMC_API_KEY."
    ),
]

# Long enough for the service to be restarted.
_PATIENCE_S = 60.0
_PAUSE_S = 0.5
_BUSY = (502, 503, 504)


class Refused(CommandError):  # noqa: N818 - it is the service's answer
    def __init__(self, response: httpx.Response) -> None:
        try:
            detail = (problem := response.json())["detail"]
        except (ValueError, LookupError, TypeError):
            detail = f"{response.url} answered {response.status_code} {response.reason_phrase}"
            problem = {}
        super().__init__(f"{detail} (set SMC_API_KEY)" if response.status_code == 401 else detail)
        self.status = response.status_code
        self.errors: list[dict[str, str]] = problem.get("errors", [])


@contextmanager
def obstacles_listed() -> Iterator[None]:
    """A refusal's one line names only the first few binders in the way. This gives each its own."""
    try:
        yield
    except Refused as refusal:
        if refusal.status != 409 or not refusal.errors:
            raise
        for obstacle in refusal.errors:
            print(printable(f"{obstacle['field']}: {obstacle['cause']}"), file=sys.stderr)
        raise CommandError("nothing was done; choose around these with --state, --binder or --job") from None


def path(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="", errors="replace") for part in parts)


class Service:
    """Use as a context manager."""

    def __init__(self, url: str) -> None:
        key = os.environ.get("SMC_API_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise CommandError("SMC_API_KEY does not hold a key from `smc keys create`")
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise CommandError(f"--url: {error}") from error
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(600, connect=10),
            # A proxy from the environment cannot reach this machine's loopback.
            trust_env=base.host not in ("127.0.0.1", "::1", "localhost"),
        )

    def __enter__(self) -> "Service":
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def call(self, method: str, target: str, **options: Any) -> httpx.Response:
        if "params" in options:
            options["params"] = {
                name: value for name, value in options["params"].items() if value is not None
            }
        try:
            response = self._http.request(method, target, **options)
        except httpx.TransportError as error:
            raise self._unreachable(error) from error
        if not response.is_success:
            raise Refused(response)
        return response

    def submit(self, target: str, **options: Any) -> httpx.Response:
        """POST, and once more if the answer is lost. The key keeps that from making a second job."""
        headers = {"Idempotency-Key": uuid4().hex, **options.pop("headers", {})}
        try:
            return self.call("POST", target, headers=headers, **options)
        except Refused as refusal:
            if refusal.status not in _BUSY:
                raise
        except CommandError:
            time.sleep(_PAUSE_S)
        return self.call("POST", target, headers=headers, **options)

    def events(self, target: str) -> Iterator[str]:
        """The data of each server-sent event, for as long as the caller reads. Outlasts a restart."""
        heard_s = time.monotonic()
        while True:
            failure: CommandError | None = None
            try:
                with self._http.stream("GET", target, timeout=_PATIENCE_S) as response:
                    if not response.is_success:
                        response.read()
                        raise Refused(response)
                    for line in response.iter_lines():
                        heard_s = time.monotonic()
                        if line.startswith("data:"):
                            yield line.removeprefix("data:")
            except Refused as refusal:
                if refusal.status not in _BUSY:
                    raise
                failure = refusal
            except httpx.TransportError as error:
                failure = self._unreachable(error)
            if failure is not None and time.monotonic() - heard_s > _PATIENCE_S:
                raise failure
            time.sleep(_PAUSE_S)

    def _unreachable(self, error: httpx.TransportError) -> CommandError:
        shown = self._http.base_url.copy_with(userinfo=b"")
        return CommandError(f"no answer from {shown} ({error}); start it with `smc up`, or give --url")
