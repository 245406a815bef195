"""Run the command line as ``python -m dissipa``."""

from dissipa._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
