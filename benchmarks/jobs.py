"""Spectra and masks together, against the first release, on the same problem files and one thread.

The release is unpacked from git, unless SMC_RELEASE_TREE names a folder that holds it.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measuring import print_table

_RELEASE = "b73c10d"
_ROOT = Path(__file__).parents[1]
_LINES = (12, 24, 48, 100)
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        release = Path(os.environ.get("SMC_RELEASE_TREE") or _unpacked_release(Path(folder, "release")))
        header = (
            "Lines | Objective | Release: spectra, masks, s | This tree: spectra, masks, s | Times faster"
            " | Objective under the masks, of the release's | Lines under their minimum"
        )
        print_table(f"Whole jobs against {_RELEASE}, in CPU time", header, _rows(release, Path(folder)))


def _unpacked_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", _RELEASE, "dsm"], cwd=_ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"this benchmark needs commit {_RELEASE} in git, or its folder in SMC_RELEASE_TREE")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _rows(release: Path, folder: Path) -> Iterator[list[object]]:
    for lines in _LINES:
        path = folder / f"{lines}.npz"
        before, after = (_timed_jobs(tree, path, lines) for tree in (release, _ROOT))
        for name, new in after.items():
            old = before[name]
            yield [
                lines,
                name,
                *(", ".join(f"{seconds:.2f}" for seconds in job["seconds"]) for job in (old, new)),
                f"{sum(old['seconds']) / sum(new['seconds']):.1f}",
                f"{new['utility'] / old['utility']:.2%}",
                new["short"],
            ]


def _timed_jobs(tree: Path, path: Path, lines: int) -> Any:
    command = [sys.executable, "-P", str(Path(__file__).with_name("timed_jobs.py")), str(path), str(lines)]
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": str(tree)}
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
