"""A file system that a test may fill."""

import errno
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def small_disk(size_mib):
    # Not under pytest's folder, which PostgreSQL's user may not enter.
    with tempfile.TemporaryDirectory(prefix="smc-disk-") as name:
        command = ["mount", "-t", "tmpfs", "-o", f"size={size_mib}m", "tmpfs", name]
        if (mount := subprocess.run(command, capture_output=True, text=True)).returncode:
            pytest.skip(f"needs the right to mount a tmpfs: {mount.stderr.strip()}")
        try:
            yield Path(name)
        finally:
            # A killed process may still be closing its files.
            subprocess.run(["umount", "--lazy", name], check=True)


def fill(disk):
    """Takes all that is free, and returns the file that holds it."""
    assert disk.is_mount()
    with (filler := disk / "filler").open("ab", buffering=0) as file:
        try:
            while True:
                file.write(bytes(1 << 20))
        except OSError as error:
            assert error.errno == errno.ENOSPC
    return filler
