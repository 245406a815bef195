import os
from pathlib import Path

import pytest

import dissipa as dp
import oracles
from dissipa import _core


def pytest_addoption(parser):
    parser.addoption(
        "--kernels",
        choices=_core.kernels(),
        help="run the core on these kernels rather than on the processor's best",
    )


def pytest_configure(config):
    if name := config.getoption("kernels"):
        assert _core.cap_kernels(name) == name


def pytest_report_header(config):
    return f"kernels: {config.getoption('kernels') or _core.kernels()[-1]}"


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public measurements and models, which are not part of the repository."""
    folder = os.environ.get("DISSIPA_REFERENCE_DATA")
    if not folder:
        pytest.skip("DISSIPA_REFERENCE_DATA does not name the folder of public data")
    return Path(folder)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="run.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def paper_plant():
    """(z + 0.5) / (z - 0.5), the plant of the paper's first example, from a simulated record."""
    return dp.DataPlant(*oracles.case_record(oracles.CASES["paper-siso"]))


@pytest.fixture(scope="session")
def paper_loop(paper_plant):
    return dp.mixed_sensitivity(paper_plant, dp.tf([1, 0.3], [1, -1]))
