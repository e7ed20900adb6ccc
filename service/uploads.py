"""The files in an upload: the body itself, or the parts of a form."""

from typing import Annotated

from fastapi import Depends, Request

from dsm.errors import InputError
from smc.inventory.uploads import Upload

_MOST_PARTS = 2000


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


def only_file(uploads: list[Upload]) -> bytes:
    if len(uploads) > 1:
        raise InputError("body", f"holds {len(uploads)} files, and this route takes one")
    return uploads[0].data
