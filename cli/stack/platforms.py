"""The service's processes need more of the system than the client and the library do."""

import os

from cli.errors import CommandError


def require_posix(command: str) -> None:
    if not hasattr(os, "fork"):
        raise CommandError(
            f"`smc {command}` needs Linux or macOS; on Windows, run it in WSL or a container. "
            "`smc solve` and the commands that take --url work here"
        )
