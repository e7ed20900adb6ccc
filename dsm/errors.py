"""The one error that means "the input is wrong", as opposed to a fault of ours."""


class InputError(ValueError):
    """Input that cannot be used. `field` names where the fault is and `cause` what it is."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"
