"""The peak of the sensitivity from the records that people take, with no option given.

rigs: the simulated rigs of tests/rigs.py, against their targets.
random: simulated random plants and faults, by experiment. No threshold is chosen on these.
measured: real records, where DISSIPA_REFERENCE_DATA names the folder of public data.
"""

import argparse
import functools
import multiprocessing
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs share the cores among themselves.

import numpy as np

import random_rigs
import rig_study
import rigs
from timing import Report

RIGS = {make.__name__: make for make in rigs.RIGS}
VERDICTS = ("stable", "open", "unstable", "refused")
MAY_BE_OPEN = ("weak_mode",)

# Random plants from this seed on have never guided the estimator. Keep it so: debug on lower ones.
UNSEEN = 1000


def coverage(runs) -> float:
    return np.mean([run.covered for run in runs])


def share(runs, verdict: str) -> float:
    return np.mean([run.verdict == verdict for run in runs])


def half_width(runs) -> float:
    return np.median([run.half_width for run in runs])


def line(runs, widest: float | None = None, *, alarms: bool = True) -> str:
    verdicts = " ".join(f"{verdict} {share(runs, verdict):.2f}" for verdict in VERDICTS)
    limit = "" if widest is None else f" of {widest:<5g}"
    false = f"false warnings {sum(run.false_alarm for run in runs)}  " if alarms else ""
    return (
        f"cover {coverage(runs):.2f}  {verdicts}  half-width {half_width(runs):<8.2g}{limit}  "
        f"{false}contradicted {sum(run.contradicted for run in runs)}  "
        f"{np.mean([run.seconds for run in runs]):.2f} s"
    )


def fixed_rigs(names, count: int, each) -> bool:
    report = Report(f"Rigs 1: simulated rigs, {count} runs each, 95 % intervals")
    found = {}
    for name in names:
        runs = found[name] = each(functools.partial(rig_study.run, RIGS[name]), range(count))
        widest = rigs.RIGS[RIGS[name]]
        met = coverage(runs) >= 0.8 and half_width(runs) <= widest
        report.target(name, line(runs, widest), met=met)
    runs = [run for name in names for run in found[name]]
    unstable = sum(run.verdict == "unstable" for run in runs)
    report.target("called unstable", f"{unstable} of {len(runs)} (none)", met=unstable == 0)
    if plain := [run for name in names if name not in MAY_BE_OPEN for run in found[name]]:
        stable = share(plain, "stable")
        report.target("called stable", f"{stable:.3f} (at least 0.9)", met=stable >= 0.9)
    report.target("covered", f"{coverage(runs):.3f} (at least 0.92)", met=coverage(runs) >= 0.92)
    alarms = sum(run.false_alarm for run in runs)
    report.target("false warnings", f"{alarms} (none)", met=alarms == 0)
    objected = np.mean([run.contradicted for run in runs])
    report.target("contradicted", f"{objected:.3f} (under 0.02)", met=objected < 0.02)
    return report.missed


def random_run(experiment: str, seed: int):
    drawn = random_rigs.draw(experiment, seed)
    return rig_study.run_rig(drawn.rig), drawn.family, drawn.fault


def random_plants(names, seeds: range, each) -> bool:
    report = Report(f"Rigs 2: simulated random plants, {len(seeds)} for each experiment")
    rows = []
    for name in names:
        found = each(functools.partial(random_run, name), seeds)
        report.figure(name, line([run for run, *_ in found]))
        rows += found
    for kind, groups in (("plant", random_rigs.FAMILIES), ("fault", random_rigs.FAULTS)):
        for group in groups:
            if runs := [run for run, *labels in rows if group in labels]:
                report.figure(f"{kind}: {group}", line(runs))
    report.figure("all", line([run for run, *_ in rows]))
    return report.missed


def measured_records(title: str, cases: str, names, each, *, useful_too: bool = True) -> bool:
    report = Report(f"{title}: measured records")
    folder = os.environ.get("DISSIPA_REFERENCE_DATA")
    if not folder:
        report.figure("skipped", "DISSIPA_REFERENCE_DATA does not name the folder of public data")
        return False
    data = Path(folder).resolve()
    asked = [
        q for q in rig_study.questions(data, cases) if not names or Path(q["file"]).stem in names
    ]
    if not asked:
        report.figure("skipped", f"no such questions in {data.parent / 'cases' / cases}.json")
        return False
    answers = each(functools.partial(rig_study.run_measured, data), asked)
    honest, useful = [], []
    for question, answer in zip(asked, answers, strict=True):
        honest.append(rig_study.honest(answer, question))
        sharp = rig_study.useful(answer, question)
        useful += [sharp] if question["clear"] else []
        report.target(
            question["file"],
            "{:.4g} ({:.4g} to {:.4g}), truth {:g} to {:g}, ".format(
                answer.value, *answer.interval, *question["range"]
            )
            + f"{answer.verdict}, order {answer.order}, {answer.seconds:.1f} s: "
            + ("useful" if sharp else "honest" if honest[-1] else "wrong"),
            met=sharp if question["clear"] and useful_too else honest[-1],
        )
    report.target("honest", f"{sum(honest)} of {len(honest)}", met=all(honest))
    report.target(
        "useful", f"{sum(useful)} of {len(useful)} clear ones", met=all(useful) or not useful_too
    )
    return report.missed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    sets = ("rigs", "random", "measured")
    parser.add_argument("--set", nargs="+", choices=sets, default=sets)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument(
        "--rigs", nargs="+", metavar="NAME", help="rigs, experiments, or files without their suffix"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)

    def chosen(kind, names):
        return [name for name in names if kind in options.set and name in (options.rigs or names)]

    fixed, random = chosen("rigs", RIGS), chosen("random", random_rigs.EXPERIMENTS)
    unknown = set(options.rigs or ()) - {*fixed, *random}
    if unknown and "measured" not in options.set:
        known = ", ".join([*RIGS, *random_rigs.EXPERIMENTS])
        parser.error(f"no rig of this set is called {min(unknown)}. The names are {known}.")
    missed = False
    with multiprocessing.Pool(options.jobs) as pool:
        each = functools.partial(pool.map, chunksize=1)
        if fixed:
            missed |= fixed_rigs(fixed, options.runs, each)
        if random:
            missed |= random_plants(random, range(UNSEEN, UNSEEN + options.runs), each)
        if "measured" in options.set and (unknown or not options.rigs):
            missed |= measured_records("Rigs 3", "measured", unknown, each)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
