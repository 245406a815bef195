"""``dissipa config``: where a C build finds the header and the library that the package carries."""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

from dissipa import _core
from dissipa._cli.arguments import Commands
from dissipa._cli.terminal import Exit, say


def register(commands: Commands) -> None:
    """Add the sub-command."""
    summary = "the flags that build a C program against this installation"
    parser = commands.add_parser(
        "config",
        help=summary,
        description=f"Print {summary}.",
        epilog="example: cc acquire.c $(dissipa config --cflags --libs)",
        allow_abbrev=False,
    )
    parser.add_argument("--cflags", action="store_true", help="the compiler's flags")
    parser.add_argument("--libs", action="store_true", help="the linker's flags")
    parser.add_argument(
        "--library-dir",
        action="store_true",
        help="the library's folder, which Windows needs in PATH",
    )
    parser.add_argument("--cmake-dir", action="store_true", help="dissipa_DIR, for find_package")

    def run(arguments: argparse.Namespace) -> int:
        if not (arguments.cflags or arguments.libs or arguments.cmake_dir or arguments.library_dir):
            parser.print_usage(sys.stderr)
            say(
                "dissipa config: error: Give --cflags, --libs, --library-dir or --cmake-dir.",
                file=sys.stderr,
            )
            return Exit.BAD_INPUT
        # Not through `say`: a path must reach the build byte for byte, whatever the locale.
        sys.stdout.buffer.writelines(os.fsencode(f"{line}\n") for line in _lines(arguments))
        return Exit.DONE

    parser.set_defaults(run=run)


def _lines(arguments: argparse.Namespace) -> list[str]:
    # An editable installation keeps what was built beside the extension, not beside this file.
    root = Path(_core.__file__).resolve().parent
    compiling, linking = flags_for(root, sys.platform)
    flags = compiling * arguments.cflags + linking * arguments.libs
    join = subprocess.list2cmdline if sys.platform == "win32" else _joined
    lines = [join(flags)] if flags else []
    if arguments.library_dir:
        lines.append(str(root / "lib"))
    if arguments.cmake_dir:
        lines.append((root / "lib" / "cmake" / "dissipa").as_posix())
    return lines


def flags_for(root: Path, platform: str) -> tuple[list[str], list[str]]:
    """Return the compiler's and the linker's flags for the package in this folder."""
    libraries = root / "lib"
    compiling = [f"-I{(root / 'include').as_posix()}"]
    if platform == "win32":
        # MSVC and MinGW both take an import library by its path, whichever of them made it.
        name = "dissipa.lib" if (libraries / "dissipa.lib").exists() else "libdissipa.dll.a"
        return compiling, [(libraries / name).as_posix()]
    linking = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-ldissipa"]
    return compiling, linking if platform == "darwin" else [*linking, "-lm", "-pthread"]


def _joined(flags: list[str]) -> str:
    """Quote for the shell, but not for letters outside ASCII: `$(...)` would keep the quotes."""

    def quoted(flag: str) -> str:
        in_ascii = flag.encode("ascii", "ignore").decode()
        return flag if shlex.quote(in_ascii) == in_ascii else shlex.quote(flag)

    return " ".join(map(quoted, flags))
