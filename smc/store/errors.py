"""Why the store refuses a request."""


class NotFoundError(Exception):
    def __init__(self, kind: str, name: object) -> None:
        super().__init__(f"there is no {kind} {name!r}")


class ConflictError(Exception):
    """The request is well formed, but the stored state does not allow it."""


class QueueFullError(Exception):
    """Too many jobs are waiting; the same request may pass later."""


class StaleError(Exception):
    """The request was made on a condition that does not hold."""


class UnavailableError(Exception):
    """The database cannot take a write, for a reason that a client may be told."""


class BusyError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("the database is locked, or too many writes are waiting for it")


class DiskFullError(UnavailableError):
    def __init__(self) -> None:
        super().__init__(
            "the database's disk is full; delete jobs, reports or binders, or give it more space"
        )
