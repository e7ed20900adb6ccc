"""The API's socket."""

import socket
from ipaddress import ip_address

from dsm.errors import InputError
from smc.store import api_keys
from smc.store.database import Database


def is_loopback(host: str | None) -> bool:
    try:
        address = ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def listen(host: str, port: int, database: Database) -> socket.socket:
    """Refuses to open the service to other machines while it has no API key."""
    with database.read() as connection:
        if not is_loopback(host) and not api_keys.any_created(connection):
            raise InputError(
                "--host", f"{host} is not loopback; first create an API key with `smc keys create`"
            )
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{host}:{port}", f"cannot listen there: {error}") from None
    # Connections inherit this. Without it a small answer waits 40 ms for the client's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
