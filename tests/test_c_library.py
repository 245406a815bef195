"""The C library that the package carries, built against as its users would."""

import ctypes
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import dissipa as dp
from check_summaries import gain_of
from dissipa._cli.config import flags_for

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples" / "c"
GAIN = "1.0384974864"
CC = [*shlex.split(os.environ.get("CC", "cc")), "-std=c99", "-Wall", "-Wextra", "-Wpedantic"]
CONFIG = [sys.executable, "-m", "dissipa", "config"]
SKIPPED = 77


def run(*command, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "LD_LIBRARY_PATH"} | variables
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=environment)
    if done.returncode == SKIPPED:
        pytest.skip(f"{Path(command[0]).name} cannot run here. {done.stdout}{done.stderr}")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def need(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


@cache
def config(*options):
    return run(*CONFIG, *options).strip()


@pytest.fixture(scope="module")
def libraries():
    folder = Path(config("--cmake-dir")).parents[1]
    assert (folder / "libdissipa.a").exists(), "The C library is not installed; run `make install`."
    return folder


@pytest.fixture(scope="module")
def shared(libraries):
    return libraries / ("libdissipa.dylib" if sys.platform == "darwin" else "libdissipa.so")


@pytest.fixture(scope="module")
def header(libraries):
    text = (libraries.parent / "include" / "dissipa" / "dissipa.h").read_text()
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


def build(source, folder, flags):
    program = folder / source.stem
    run(*CC, "-O1", "-Werror", source, "-o", program, *flags)
    return program


@pytest.mark.parametrize(
    "source",
    [*sorted((ROOT / "tests" / "c").glob("test_*.c")), EXAMPLES / "monitor.c"],
    ids=lambda path: path.stem,
)
def test_c_program_succeeds(source, tmp_path):
    run(build(source, tmp_path, shlex.split(config("--cflags", "--libs"))))


def test_the_flags_of_config_suffice(tmp_path):
    flags = shlex.split(config("--cflags", "--libs"))
    assert GAIN in run(build(EXAMPLES / "acquire.c", tmp_path, flags))


def test_a_program_for_the_released_header_runs(tmp_path):
    released = ROOT / "tests" / "c" / "released"
    run(build(released / "program.c", tmp_path, [f"-I{released}", *shlex.split(config("--libs"))]))


def test_the_header_keeps_all_of_the_released_one(header):
    def declarations(text):
        text = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
        found = re.findall(r"^DISSIPA_API[^;]*;|^#define DISSIPA_(?!API|VERS)\w+ .*", text, re.M)
        return {"".join(item.split()) for item in found}

    released = (ROOT / "tests" / "c" / "released" / "dissipa" / "dissipa.h").read_text()
    assert len(declarations(released)) > 50
    assert declarations(released) <= declarations(header)


def test_a_summary_from_c_gives_python_the_gain(tmp_path):
    flags = shlex.split(config("--cflags", "--libs"))
    run(build(EXAMPLES / "send.c", tmp_path, flags), tmp_path / "summary.bin")
    assert f"{gain_of(tmp_path / 'summary.bin'):.10f}" == GAIN


def test_the_flags_of_other_platforms(tmp_path):
    assert flags_for(tmp_path, "win32")[1] == [f"{tmp_path}/lib/libdissipa.dll.a"]
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "dissipa.lib").touch()
    assert flags_for(tmp_path, "win32") == (
        [f"-I{tmp_path}/include"],
        [f"{tmp_path}/lib/dissipa.lib"],
    )
    assert flags_for(tmp_path, "darwin")[1][-1] == "-ldissipa"
    assert (Path(config("--library-dir")) / "cmake").is_dir()


def test_config_needs_an_option():
    done = subprocess.run(CONFIG, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Give --cflags" in done.stderr


def test_find_package(tmp_path):
    cmake = need("cmake")
    run(cmake, "-S", EXAMPLES, "-B", tmp_path, f"-Ddissipa_DIR={config('--cmake-dir')}")
    run(cmake, "--build", tmp_path)
    assert GAIN in run(tmp_path / "acquire")
    run(tmp_path / "monitor")


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_pkg_config(static, libraries, tmp_path):
    command = [need("pkg-config"), "--cflags", "--libs", "dissipa", *["--static"] * static]
    flags = shlex.split(run(*command, PKG_CONFIG_PATH=str(libraries / "pkgconfig")))
    if static:
        flags[flags.index("-ldissipa")] = libraries / "libdissipa.a"
    else:
        flags += [f"-Wl,-rpath,{libraries}", "-lm"]
    assert GAIN in run(build(EXAMPLES / "acquire.c", tmp_path, flags))


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols")
def test_the_library_exports_the_header_and_nothing_else(shared, header):
    symbols = run(need("nm"), "--dynamic", "--defined-only", shared)
    exported = {line.split()[-1] for line in symbols.splitlines()}
    assert exported == set(re.findall(r"\b(dissipa_\w+)\(", header))


def test_ctypes_gives_the_version_of_the_package(shared):
    number = ctypes.CDLL(str(shared)).dissipa_version()
    assert dp.__version__ == f"{number // 10000}.{number // 100 % 100}.{number % 100}"


@pytest.mark.parametrize(("inputs", "outputs", "depth"), [(1, 1, 10), (2, 2, 20), (3, 5, 7)])
@pytest.mark.parametrize("window", [0, 10_000])
def test_the_documented_memory_formula(shared, inputs, outputs, depth, window):
    page = (ROOT / "docs" / "c-library.md").read_text(encoding="utf-8")
    names = {"c": inputs + outputs, "d": depth, "window": window}
    exec(re.search(r"```python\n(stream = .*?)```", page, re.DOTALL)[1], names)
    settings, size = (ctypes.c_int64 * 2)(16, window), ctypes.c_uint64()
    query = ctypes.CDLL(str(shared)).dissipa_recorder_size
    assert query(inputs, outputs, depth, settings, ctypes.byref(size)) == 0
    assert size.value == names["size"]
    query = ctypes.CDLL(str(shared)).dissipa_recorder_full_size
    assert query(inputs, outputs, depth, settings, ctypes.byref(size)) == 0
    assert size.value == names["full_size"]
    least, recorder = names["size"], ctypes.c_void_p()
    memory, init = (
        (ctypes.c_double * (least // 8))(),
        ctypes.CDLL(str(shared)).dissipa_recorder_init,
    )
    for given in (least - 1, least):
        arguments = settings, memory, ctypes.c_uint64(given), ctypes.byref(recorder)
        assert (init(inputs, outputs, depth, *arguments) == 0) == (given == least)


def test_the_pxd_matches_the_header(header):
    pxd = Path(dp.__file__).with_name("capi.pxd").read_text()

    def functions(text):
        found = re.findall(r"((?:const )?\w+\*?\s+dissipa_\w+\(.*?\))", text, re.DOTALL)
        return {"".join(f.split()).replace("(void)", "()") for f in found}

    def structs(pattern, text):
        found = re.findall(pattern, text, re.DOTALL)
        return {name: re.findall(r"[\w*]+", fields) for name, fields in found}

    def names(text):
        return set(re.findall(r"\b(?:DISSIPA|dissipa)_\w+", text))

    assert len(functions(pxd)) == len(re.findall(r"^DISSIPA_API", header, re.MULTILINE))
    assert functions(pxd) == functions(header)
    assert structs(r"struct (\w+):(.*?)\n\n", pxd) == structs(r"struct (\w+) \{(.*?)\}", header)
    assert names(pxd) == names(header) - {"DISSIPA_API", "DISSIPA_EXPORTS", "DISSIPA_DISSIPA_H"}


def test_the_cython_example():
    pytest.importorskip("Cython")
    assert GAIN in run(sys.executable, ROOT / "examples" / "cython" / "run.py", CFLAGS="-O0 -g0")
