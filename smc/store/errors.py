"""Why the store refuses a request."""


class NotFoundError(Exception):
    def __init__(self, kind: str, name: object) -> None:
        super().__init__(f"there is no {kind} {name!r}")


class ConflictError(Exception):
    """The request is well formed, but the stored state does not allow it."""


class QueueFullError(Exception):
    """Too many jobs are waiting; the same request may pass later."""
