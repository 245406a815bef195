#!/bin/sh
# Install from a wheel, an sdist and a git URL (the last commit), each into a new virtual
# environment outside the checkout, and run the demo and a C example there.
# Usage: check_install.sh PYTHON, where PYTHON has the package `build`.
set -eu
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }

for source in dist/*.whl dist/*.tar.gz "git+file://$checkout"; do
    echo "Installing from $source"
    "$python" -m venv --clear environment
    environment/bin/python -m pip install --quiet --no-cache-dir "$source"
    environment/bin/dissipa demo
    for file in py.typed _core.pyi capi.pxd lib/libdissipa.a lib/pkgconfig/dissipa.pc; do
        ls environment/lib/python*/site-packages/dissipa/$file >/dev/null
    done
    eval "${CC:-cc} \"\$checkout/examples/c/acquire.c\" $(environment/bin/dissipa config --cflags --libs)"
    ./a.out
done
echo "All three installs run the demo and the C example."
