"""Takes the short ids that the dashboard shows, or any other start of an id, for the whole one."""

import re
from typing import Literal

from api_schemas.ids import ID_LENGTH
from cli.client.connection import Service, path
from cli.errors import CommandError

Kind = Literal["job", "batch"]

ID_START = re.compile("[0-9a-fA-F]{4,32}")


def find(service: Service, given: str, kind: Kind | None = None) -> tuple[Kind, str]:
    """What it names, and the whole id. With `kind`, an id of the other kind does not count."""
    wanted = kind or "job or batch"
    if not ID_START.fullmatch(given):
        raise CommandError(f"there is no {wanted} {given!r}; give an id, or at least its first four digits")
    found = service.call("GET", path("ids"), params={"prefix": given.lower()}).json()
    matches = [(each["kind"], each["id"]) for each in found if kind in (None, each["kind"])]
    if len(matches) > 1:
        listed = ", ".join(" ".join(match) for match in matches)
        raise CommandError(f"{given} is ambiguous; give more of its digits. It is the start of {listed}")
    if not matches:
        other = f"; that is a {found[0]['kind']}" if found else ""
        raise CommandError(f"there is no {wanted} {given!r}{other}")
    return matches[0]


def whole_id(service: Service, given: str, kind: Kind) -> str:
    """One that is whole already need not be stored: a list of an expired batch's jobs is just empty."""
    return given.lower() if len(given) == ID_LENGTH else find(service, given, kind)[1]
