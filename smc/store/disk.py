"""Keeps SQLite from using up its disk, since even a delete needs room for its log.

The database may not grow into the disk's last two reserves. In case something else fills the disk, a file
holds one of the two, and gives it up for the length of each transaction. /readyz is 200 again once there is
room for one reserve.
"""

import shutil
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection

_LARGEST_RESERVE_BYTES = 16 << 20
_MOST_PAGES = 2**32 - 2


class Disk:
    def __init__(self, database_file: Path) -> None:
        self._file = database_file.resolve()
        self._reserve = self._file.with_name(f"{self._file.name}-reserve")

    @property
    def reserve_bytes(self) -> int:
        return min(_LARGEST_RESERVE_BYTES, self._total_and_free_bytes()[0] // 16)

    @property
    def lacks_reserve(self) -> bool:
        return self._reserve.exists() and _size(self._reserve) < self.reserve_bytes

    def start_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.touch()

    def lend_reserve_if_needed(self) -> None:
        if _size(self._reserve) and self._free_bytes() < self.reserve_bytes:
            with suppress(OSError):
                self._reserve.write_bytes(b"")

    def refill_reserve(self) -> None:
        """As far as there is space. Hold the write lock, or a transaction may lose what it was lent."""
        wanted_bytes = min(self.reserve_bytes - _size(self._reserve), self._free_bytes())
        with suppress(OSError), self._reserve.open("ab", buffering=0) as file:
            file.write(bytes(max(wanted_bytes, 0)))

    def limit_growth(self, connection: sqlite3.Connection) -> None:
        _, used_pages, room_pages = self._pages(connection)
        connection.execute(f"PRAGMA max_page_count = {min(used_pages + room_pages, _MOST_PAGES)}")

    def room_bytes(self, connection: sqlite3.Connection) -> int:
        """What one transaction could still add."""
        page_bytes, _, room_pages = self._pages(connection)
        return room_pages * page_bytes

    def _pages(self, connection: sqlite3.Connection) -> tuple[int, int, int]:
        """A page's size, the pages in use, and those that can be added to them."""
        page_bytes, pages, unused_pages = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_size", "page_count", "freelist_count")
        )
        only_in_log_bytes = max(pages * page_bytes - _size(self._file), 0)
        spare_bytes = self._free_bytes() + _size(self._reserve) - 2 * self.reserve_bytes - only_in_log_bytes
        # A page is written to the log first. So a new one takes space twice, and one that is used again once.
        new_pages = max(spare_bytes // page_bytes - unused_pages, 0) // 2
        return page_bytes, pages - unused_pages, unused_pages + new_pages

    def _free_bytes(self) -> int:
        return self._total_and_free_bytes()[1]

    def _total_and_free_bytes(self) -> tuple[int, int]:
        with suppress(OSError):
            if (usage := shutil.disk_usage(self._file.parent)).total:
                return usage.total, usage.free
        # A file system that tells no size is left to refuse for itself.
        return sys.maxsize, sys.maxsize


def draw_on_reserve(connection: Connection) -> None:
    """For a transaction that must pass on a full disk: a step towards freeing space, or a revocation."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA max_page_count = {_MOST_PAGES}")


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0
