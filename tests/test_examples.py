"""Every example runs as a user would run it, and writes its figure."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example(example, tmp_path):
    output = tmp_path / "figure.png"
    command = [sys.executable, str(example), str(output)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert output.read_bytes().startswith(b"\x89PNG")
    if example.stem == "gain_figures":
        differences = [float(text) for text in re.findall(r"difference: (\S+)", run.stdout)]
        assert len(differences) == 2
        assert max(differences) < 1e-5
