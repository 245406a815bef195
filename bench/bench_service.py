"""How often the answer is wrong on records of plants in service, with no option but their own.

simulated: the cases of tests/service_rigs.py.
measured: real records, where DISSIPA_REFERENCE_DATA names the folder of public data.
"""

import argparse
import functools
import multiprocessing
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs share the cores among themselves.

import rig_study
import service_rigs
from bench_rigs import line, measured_records
from timing import Report

CASES = {make.__name__: make for make in service_rigs.CASES}


def simulated(names, seeds: range, each) -> bool:
    report = Report(f"Service 1: simulated records, {len(seeds)} runs each")
    wrong = 0
    for name in names:
        runs = each(functools.partial(rig_study.run_in_service, CASES[name]), seeds)
        count = sum(run.wrong for run in runs)
        report.target(
            name, f"wrong {count}  {line(runs, alarms=False)}", met=count <= len(seeds) / 10
        )
        wrong += count
    total = len(names) * len(seeds)
    report.target("wrong", f"{wrong} of {total} (at most 2 %)", met=wrong <= 0.02 * total)
    return report.missed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    sets = ("simulated", "measured")
    parser.add_argument("--set", nargs="+", choices=sets, default=sets)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES, metavar="NAME")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    missed = False
    with multiprocessing.Pool(options.jobs) as pool:
        each = functools.partial(pool.map, chunksize=1)
        if "simulated" in options.set:
            seeds = range(options.first_seed, options.first_seed + options.runs)
            missed |= simulated(options.cases, seeds, each)
        if "measured" in options.set:
            missed |= measured_records(
                "Service 2", "measured_in_service", (), each, useful_too=False
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
