"""``dissipa analyze``: its arguments, and the order of its work."""

from __future__ import annotations

import argparse
import json

import dissipa as dp
from dissipa._cli.analysis import STAGES, Analysis, analyze, loop_models
from dissipa._cli.arguments import (
    WEIGHTS,
    Commands,
    add_answer_arguments,
    add_band_argument,
    add_each_argument,
    add_reader_arguments,
    add_record_arguments,
    add_weight_arguments,
)
from dissipa._cli.each import Row, for_each_file, rows_as_json, summary_of_rows
from dissipa._cli.each_figures import each_sections
from dissipa._cli.loop_figures import loop_drawings
from dissipa._cli.plant_figures import detail_drawings, plant_drawings
from dissipa._cli.progress import Progress
from dissipa._cli.report import report, report_file
from dissipa._cli.response_file import response_file, response_table
from dissipa._cli.summary import Summary, as_json, as_text, summary_of
from dissipa._cli.terminal import say
from dissipa._loops.loop import tracking_parts

_EPILOG = """\
A MODEL is an expression in s, such as "pid(4, ti=120) * lowpass(0.1) * exp(-2s)", with
notch(hz, zero_damping, pole_damping) and lead(zero_hz, pole_hz) too; one in z, such as
"0.5 + 0.1/(1 - z^-1)"; a matrix of them, "[a, b; c, d]" or "diag(a, b)"; or a .json, .npz or
.mat file that holds A, B, C, D.

examples:
  dissipa analyze run.dat --inputs 1 --outputs 2
  dissipa analyze run.csv --inputs u --outputs y --controller "pid(4, ti=120)" --max-gain 6dB
  dissipa analyze run.csv --inputs u --outputs=-e --controller 0.5 --report run.html
  dissipa analyze unit*.csv --each --inputs u --outputs y --controller 0.5 --max-gain 2
  dissipa analyze bode.csv --dt 1e-3 --no-held --controller "pid(2, ti=0.1)"
  dissipa analyze a.csv b.csv --inputs u1,u2 --outputs y1,y2 --controller K.mat \\
      --ws "(0.5z - 0.45)/(z - 0.999)" --horizon 1e6 --json

exit status:
  0  done                              2  bad input
  1  unstable, or a limit is exceeded  3  the data leave a limit or stability open"""


def register(commands: Commands) -> None:
    """Add the sub-command."""
    parser = commands.add_parser(
        "analyze",
        help="the margins of a recorded plant under a controller, or its own gain",
        description="Find the l2 gain and the stability of a recorded plant, or of its closed\n"
        "loop from the reference r to [ws S; wu K S; wt T], with u = K (r - y).\n"
        "A loop also gets its peak sensitivity, margins and step response.",
        usage="%(prog)s FILE... --inputs CHANNELS --outputs CHANNELS [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_record_arguments(parser)
    add_each_argument(parser)
    loop = parser.add_argument_group("the loop")
    loop.add_argument("--controller", metavar="MODEL", help="K; with no weight, ws is 1")
    add_weight_arguments(loop)
    answer = add_answer_arguments(parser)
    add_band_argument(answer)
    answer.add_argument(
        "--report", metavar="OUT.html", help="also write a page with the verdict and plots"
    )
    answer.add_argument(
        "--measured-response",
        metavar="OUT.csv",
        help="also write the frequency response that the record shows without a model",
    )
    add_reader_arguments(parser)
    parser.set_defaults(run=_run)


def _report(summary: Summary, analysis: Analysis) -> str:
    sections = {
        "The loop" if analysis.models else "The gain": loop_drawings(analysis),
        "The plant": plant_drawings(analysis.measured, analysis.result.confidence),
        "Horizon, worst case and order": detail_drawings(analysis),
    }
    # The models as the loop has them, which is discrete.
    used = zip(("controller", *WEIGHTS), tracking_parts(analysis.system)[1:], strict=False)
    models = {flag: model for flag, model in used if isinstance(model, dp.Model)}
    return report(summary, analysis.arguments, sections, models)


def _run(arguments: argparse.Namespace) -> int:
    target = None if arguments.report is None else report_file(arguments)
    if arguments.each and arguments.measured_response is not None:
        raise dp.DataError("--measured-response writes one plant's. Leave it out, or --each.")
    table = None if arguments.measured_response is None else response_file(arguments)
    models = loop_models(arguments)
    with Progress(STAGES - arguments.each + (target is not None) + (table is not None)) as progress:
        progress.begin("reading the record and finding the plant")
        if arguments.each:
            outcomes = for_each_file(
                arguments, lambda own: analyze(own, models), lambda one: one.measured, progress
            )
            rows = list(map(Row, arguments.files, outcomes))
            summary = summary_of_rows(rows)
        else:
            analysis = analyze(arguments, models, progress)
            summary = summary_of(analysis)
        if table is not None:
            progress.begin("measuring the frequency response")
            table.write(response_table(analysis.measured))
        if target is not None:
            progress.begin("drawing the report")
            target.write(
                report(summary, arguments, each_sections(rows), {})
                if arguments.each
                else _report(summary, analysis)
            )
    if arguments.json:
        whole = rows_as_json(rows) if arguments.each else as_json(analysis)
        print(json.dumps(whole, allow_nan=False, indent=2))
    else:
        say(*as_text(summary))
        if target is not None:
            say("", f"Report: {arguments.report}")
        if table is not None:
            say("", f"Measured response: {arguments.measured_response}")
    return summary.verdict.status
