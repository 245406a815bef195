"""Build the recorder's benchmark, c/recorder.c, against the installed library, and run it.

An argument gives the number of frames, 1e8 by default.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import Report


def main() -> int:
    Report("The recorder, from C")
    sys.stdout.flush()
    config = [sys.executable, "-m", "dissipa", "config", "--cflags", "--libs"]
    flags = shlex.split(subprocess.check_output(config, text=True))
    compiler = shlex.split(os.environ.get("CC", "cc"))
    source = Path(__file__).parent / "c" / "recorder.c"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "recorder"
        subprocess.run([*compiler, "-std=c99", "-O2", source, "-o", program, *flags], check=True)
        return subprocess.run([program, *sys.argv[1:]]).returncode


if __name__ == "__main__":
    sys.exit(main())
