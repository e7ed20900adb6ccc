import json
import re
import shutil
import subprocess
from pathlib import Path

from tests.shared import missing

CHECKOUT = Path(__file__).resolve().parents[2]


def test_curl_walk_through(stack, tmp_path):
    if shutil.which("curl") is None:
        missing("needs curl")
    blocks = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.DOTALL)
    script = next(block for block in blocks if "curl" in block).replace("http://127.0.0.1:8000", stack.url)
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")
    done = subprocess.run(
        ["sh", "-ec", f"export no_proxy=127.0.0.1\n{script}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert '"detail"' not in done.stdout
    lines = {line["id"]: line for line in json.loads((tmp_path / "result.json").read_text())["lines"]}
    assert lines["far"]["provenance"]["channel"] == "measured"
    gains = [line["mask_rate_bps"] / line["baseline_rate_bps"] for line in lines.values()]
    assert min(gains) >= 1
    assert max(gains) > 1.1
