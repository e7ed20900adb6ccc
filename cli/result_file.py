"""Reads back what `smc solve --json` printed."""

from pathlib import Path

from pydantic import ValidationError

from api_schemas.field_errors import field_errors
from api_schemas.results import Result
from dsm.errors import InputError


def read_result(path: Path, field: str) -> Result:
    data = path.read_bytes()
    try:
        # PowerShell redirects output as UTF-16, and editors add byte-order marks.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Result.model_validate_json(text)
    except UnicodeDecodeError as error:
        raise InputError(field, f"{path} is not a result of `smc solve --json`: it is not text") from error
    except ValidationError as error:
        fault = field_errors(error.errors())[0]
        raise InputError(field, f"{path} is not a result of `smc solve --json`: {fault}") from error
