"""Bodies on their way. A large one waits in a temporary file, so that their number costs no memory."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile

from service.shares import busy

CHUNK_BYTES = 2**20
_MOST_BYTES_IN_MEMORY = 2**18


class Spool:
    """Written to its end first, and then read any number of times."""

    def __init__(self, file: SpooledTemporaryFile[bytes], spools: "Spools") -> None:
        self._file, self._spools = file, spools
        self.size_bytes = 0

    def write(self, chunk: bytes) -> None:
        self.size_bytes += len(chunk)
        if self._is_on_disk:
            self._spools.require_room(self)
        try:
            self._file.write(chunk)
            self._file.flush()
        except OSError as error:
            raise busy(f"the folder for temporary files takes no more ({error.strerror})") from error

    async def write_soon(self, chunk: bytes) -> None:
        if self.size_bytes + len(chunk) > _MOST_BYTES_IN_MEMORY:
            await asyncio.to_thread(self.write, chunk)
        else:
            self.write(chunk)

    def empty(self) -> None:
        self._file.truncate(0)
        self.size_bytes = 0

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(0)
        while chunk := self._file.read(CHUNK_BYTES):
            yield chunk

    async def stream(self) -> AsyncIterator[bytes]:
        chunks = self.chunks()
        while chunk := await asyncio.to_thread(next, chunks, b"") if self._is_on_disk else next(chunks, b""):
            yield chunk

    async def read(self) -> bytes:
        return b"".join([chunk async for chunk in self.stream()])

    @property
    def _is_on_disk(self) -> bool:
        return self.size_bytes > _MOST_BYTES_IN_MEMORY


class Spools:
    """All of one process, which share `most_bytes` of the disk. One that is alone may pass that."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._on_disk: set[Spool] = set()

    @contextmanager
    def new(self) -> Iterator[Spool]:
        file = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115 - closing fails on a full disk
        spool = Spool(file, self)
        try:
            yield spool
        finally:
            self._on_disk.discard(spool)
            with suppress(OSError):
                file.close()

    def require_room(self, spool: Spool) -> None:
        self._on_disk.add(spool)
        sizes_bytes = [each.size_bytes for each in self._on_disk.copy()]
        if len(sizes_bytes) > 1 and sum(sizes_bytes) > self._most_bytes:
            raise busy("too many large bodies are on their way")
