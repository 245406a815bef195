"""The package as a whole: what it imports, what it documents, and how it is interrupted."""

import doctest
import importlib.metadata
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import dissipa as dp
from dissipa import _core
from dissipa._analyses import dissipativity, margins
from dissipa._loops import interconnect
from dissipa._models import expression, forms

REFERENCE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")


def test_import_needs_only_numpy():
    script = (
        "import sys, numpy\n"
        "before = set(sys.modules)\n"
        "import dissipa\n"
        "print(*{m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert set(output.split()) - {"numpy"} == {"dissipa"}


def test_version():
    assert dp.__version__ == importlib.metadata.version("dissipa")


def test_every_public_name_is_exported_and_documented():
    assert {name for name in vars(dp) if not name.startswith("_")} == set(dp.__all__)
    for name in dp.__all__:
        assert getattr(dp, name).__doc__, name
        assert re.search(rf"`{name}\b", REFERENCE), name


def test_errors_are_value_errors():
    assert issubclass(dp.DataError, ValueError)
    assert issubclass(dp.ModelError, ValueError)


def test_the_stub_names_what_the_extension_has():
    stub = Path(dp.__file__).with_name("_core.pyi").read_text()
    declared = set(re.findall(r"^(?:def )?(\w+)(?:\(|: Final)", stub, re.MULTILINE))
    declared |= set(re.findall(r"(?<!@type_check_only\n)^class (\w+):", stub, re.MULTILINE))
    assert declared == {name for name in vars(_core) if not name.startswith("_")}


@pytest.mark.parametrize("module", [dissipativity, margins, interconnect, expression, forms])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


# Each is a single call into the core that would run for many minutes.
LONG_CALLS = {
    "gain": """
A = np.linalg.qr(rng.standard_normal((300, 300)))[0] * 0.999
model = dp.ss(A, rng.standard_normal(300), rng.standard_normal(300), 0)
work = lambda: dp.gain_curve(model, range(1000, 6000))
""",
    "record": """
u, y = rng.standard_normal((2, 500_000, 4))
work = lambda: dp.DataPlant([u] * 2000, [y] * 2000, depth=100)
""",
}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT for a child process")
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_long_work(name):
    script = f"""
import signal
import numpy as np
import dissipa as dp
signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
{LONG_CALLS[name]}
try:
    print("ready", flush=True)
    work()
except KeyboardInterrupt:
    print("interrupted, then", round(dp.l2_gain(2, 1).value, 6))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "ready\n"
            time.sleep(1)
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=30)[0] == "interrupted, then 2.0\n"
        finally:
            run.kill()


def test_only_the_command_imports_through_the_root():
    # import-linter cannot tell these from imports of the extension.
    root = Path(dp.__file__).parent
    for path in root.glob("_*/**/*.py"):
        if path.relative_to(root).parts[0] != "_cli":
            found = re.findall(
                r"^\s*(?:import dissipa\b|from dissipa import (.*))", path.read_text("utf-8"), re.M
            )
            names = {name for line in found for name in line.split(", ")}
            assert all(name.startswith("_") for name in names), path
