"""How a command fails: one line on standard error, and no traceback."""


class CommandError(Exception):
    """A command could not do its work, for a reason that the user can act on."""


def printable(text: object) -> str:
    """Text on one line, with the control characters that would steer a terminal spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))
