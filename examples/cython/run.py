"""Build streaming.pyx in a temporary folder, and run it on a simulated record.

It needs Cython and setuptools.
"""

import importlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

import dissipa as dp


def flags(option: str) -> list[str]:
    """Return what `dissipa config` prints for this option."""
    command = [sys.executable, "-m", "dissipa", "config", option]
    return shlex.split(subprocess.check_output(command, text=True))


source = Path(__file__).resolve().with_name("streaming.pyx")
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    extension = Extension(
        "streaming",
        [shutil.copy(source, ".")],
        extra_compile_args=flags("--cflags"),
        extra_link_args=flags("--libs"),
    )
    setup(ext_modules=cythonize(extension, quiet=True), script_args=["-q", "build_ext", "-i"])
    sys.path.insert(0, folder)
    streaming = importlib.import_module("streaming")
    os.chdir(source.parent)

u = np.random.default_rng(0).standard_normal(1000)
y = dp.tf([1, 0.5], [1, -0.5]).simulate(u)
print(f"gain at horizon 37: {streaming.loop_gain(np.column_stack([u, y]), 37):.10f}")
