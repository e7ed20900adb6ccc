"""API keys. A key has 256 random bits, so a fast hash protects it as well as a slow one."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, bindparam, insert, select, update
from sqlalchemy.exc import IntegrityError

from dsm.errors import InputError
from smc.store.columns import utc_now
from smc.store.disk import draw_on_reserve
from smc.store.errors import ConflictError, NotFoundError
from smc.store.tables.api_keys import api_keys

Role = Literal["read", "write"]

_ALL = select(*api_keys.c["name", "role", "created_at", "revoked_at"])
_BY_DIGEST = _ALL.where(api_keys.c.digest == bindparam("digest"), api_keys.c.revoked_at.is_(None))
_ANY = select(api_keys.c.name).limit(1)


@dataclass(frozen=True)
class ApiKey:
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


def create(connection: Connection, name: str, role: Role) -> str:
    """Returns the key itself, which cannot be read again."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise InputError("name", "must be 1 to 64 letters, digits or _ . @ -, and start with no sign")
    secret = f"smc_{secrets.token_urlsafe(32)}"
    try:
        connection.execute(
            insert(api_keys).values(digest=_digest(secret), name=name, role=role, created_at=utc_now())
        )
    except IntegrityError:
        raise ConflictError(f"there already is a key {name!r}; revoke it or choose another name") from None
    return secret


def revoke(connection: Connection, name: str) -> None:
    draw_on_reserve(connection)
    statement = update(api_keys).filter_by(name=name, revoked_at=None).values(revoked_at=utc_now())
    if not connection.execute(statement).rowcount:
        raise NotFoundError("key in use named", name)


def find(connection: Connection, secret: str) -> ApiKey | None:
    row = connection.execute(_BY_DIGEST, {"digest": _digest(secret)}).first()
    return None if row is None else ApiKey(*row)


def all_keys(connection: Connection) -> list[ApiKey]:
    return [ApiKey(*row) for row in connection.execute(_ALL.order_by(api_keys.c.created_at))]


def any_created(connection: Connection) -> bool:
    """Revoked keys count: taking the last key away must not open the service."""
    return connection.scalar(_ANY) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
