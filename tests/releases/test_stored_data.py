import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.stack.api import body_of
from tests.stack.up import Up


def assert_still_says(now, then):
    """A later version may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_still_says(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_still_says(*pair)
    else:
        assert now == then


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.json.gz")), ids=lambda path: path.name)
def test_what_a_release_stored_opens_whole(path, tmp_path):
    saved, up = json.loads(gzip.decompress(path.read_bytes())), Up(tmp_path, retention_days=0)
    up.data_dir.mkdir()
    with closing(sqlite3.connect(up.data_dir / "smc.sqlite3")) as database:
        database.executescript(saved["sql"])
    with up:
        for route, answer in saved["answers"].items():
            assert_still_says(body_of(up.api.get(route)), answer)
        for job in body_of(up.api.get("/v1/jobs"))["items"]:
            # Evaluating a job's own result reads its stored input too.
            result = up.api.result(job["id"])
            evaluation = body_of(up.api.post(f"/v1/jobs/{job['id']}/evaluate", json=result))
            assert evaluation["weighted_rate_bps"] == pytest.approx(
                result["mask_weighted_rate_bps"], rel=1e-3
            )
