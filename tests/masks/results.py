"""Results with settings of a test's choosing."""

from api_schemas.settings import LineSettings

NEAR_FAR = [{"id": "a", "length_m": 300}, {"id": "b", "length_m": 900}]


def with_settings(result, **settings):
    """The result with these settings, and no others, on every line."""
    lines = [line.model_copy(update={"settings": LineSettings(**settings)}) for line in result.lines]
    return result.model_copy(update={"lines": lines})


def as_released(result):
    """As release b73c10d stored it: with masks alone."""
    lines = [line.model_copy(update={"settings": None, "profile": None}) for line in result.lines]
    return result.model_copy(update={"lines": lines, "profiles": {}, "knobs": None})
