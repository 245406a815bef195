"""The plots of a report, as SVG with captions."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import dissipa as dp
from dissipa._base.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 36
# The browser sets the text, so it has the letters of any language. The salt makes it repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "dissipa", "font.size": 9}


class Drawing(NamedTuple):
    """A title, and a function that draws the plot and returns its caption."""

    title: str
    draw: Callable[[Axes], str]
    height: float = 3.5  # Inches, at a width of 5.


@dataclass(frozen=True)
class Picture:
    """A plot. Where there is no `svg`, the caption says why."""

    title: str
    caption: str
    svg: bytes | None


def pictures(drawings: Iterable[Drawing]) -> list[Picture]:
    """Draw the plots, whatever the user's own matplotlib settings."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The report already has the warnings of the analysis that was asked for.
        warnings.simplefilter("ignore", dp.DataWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return [_picture(drawing) for drawing in drawings]


def short(name: str) -> str:
    """Return a user's name as a label that fits beside an axis."""
    label = printable(name)
    return label if len(label) <= _LONGEST_NAME else label[: _LONGEST_NAME - 3] + "..."


def _picture(drawing: Drawing) -> Picture:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, drawing.height), layout="constrained")
    try:
        caption = drawing.draw(figure.add_subplot())
    except (dp.DataError, dp.ModelError) as error:
        return Picture(drawing.title, f"Not drawn. {error}", None)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return Picture(drawing.title, caption, svg.getvalue())
