"""The files in an upload: the body itself, or the parts of a form."""

from datetime import datetime
from typing import Annotated

from fastapi import Depends, Query, Request

from dsm.errors import InputError
from service import bodies
from smc.inventory.uploads import Upload

_MOST_PARTS = 2000
_FORM = {"schema": {"type": "object", "additionalProperties": bodies.BINARY["schema"]}}


async def _uploads(request: Request) -> list[Upload]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return [Upload(await request.body())]
    uploads = []
    async with request.form(max_files=_MOST_PARTS) as form:
        for name, part in form.multi_items():
            if isinstance(part, str):
                raise InputError(name, "is not a file; with curl, write -F NAME=@FILE")
            uploads.append(Upload(await part.read(), name, part.filename))
    if not uploads:
        raise InputError("body", "is a form with no file in it")
    return uploads


Uploads = Annotated[list[Upload], Depends(_uploads)]
MeasuredAt = Annotated[
    datetime | None,
    Query(description="In place of the time in the file, or of now. Without a zone it is UTC."),
]


def report_body(csv_example: str) -> dict[str, object]:
    csv = {"schema": {"type": "string"}, "example": csv_example}
    return bodies.request_body(
        {"text/csv": csv, "application/octet-stream": bodies.BINARY, "multipart/form-data": _FORM}
    )


def only_file(uploads: list[Upload]) -> bytes:
    if len(uploads) > 1:
        raise InputError("body", f"holds {len(uploads)} files, and this route takes one")
    return uploads[0].data
