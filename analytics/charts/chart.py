"""A chart that is drawn on demand, in one style for page, PDF and notebook."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from analytics.wording import number

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

P = ParamSpec("P")
Made = TypeVar("Made", "Chart", "list[Chart]")

# Okabe and Ito's palette, which colour-blind readers can tell apart. Yellow is left out: it fades on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GUIDE = "#6B7280"

# XML has no way to write these characters, so one of them in a name would make the whole chart unreadable.
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")

_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "grid.color": "#E5E7EB",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fleetlife",
    # Group names are users' text: a pair of dollar signs must not start a formula.
    "text.parse_math": False,
}


def series_style(index: int) -> dict[str, Any]:
    """Colour and dash of the nth curve; dashes change once the colours run out."""
    turn, colour = divmod(index, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


@dataclass(frozen=True)
class Chart:
    """`name` goes into file names and addresses, `title` above the picture; `size` is in inches."""

    name: str
    title: str
    draw: Callable[[Figure], None] = field(repr=False)
    size: tuple[float, float] = (8.0, 4.5)

    def figure(self) -> Figure:
        from matplotlib.figure import Figure

        with _style():
            figure = Figure(figsize=self.size, layout="constrained")
            self.draw(figure)
            _spell_out_powers(figure)
        return figure

    def svg(self) -> bytes:
        from analytics.charts.svg import svg_text

        with _style():
            return _NOT_XML.sub(b" ", svg_text(self.figure(), self.title).encode())

    def png(self) -> bytes:
        buffer = io.BytesIO()
        with _style():
            self.figure().savefig(buffer, format="png", dpi=150)
        return buffer.getvalue()


def picklable(make: Callable[P, Made]) -> Callable[P, Made]:
    """Mark a function that makes a chart or a list of them. A `draw` is a closure, so it pickles as this call."""

    @wraps(make)
    def made(*args: P.args, **kwargs: P.kwargs) -> Any:
        found, call = make(*args, **kwargs), partial(marked, *args, **kwargs)
        charts = [replace(each, draw=_Drawing(each.draw, call, place)) for place, each in enumerate(_listed(found))]
        return charts if isinstance(found, list) else charts[0]

    marked: Callable[..., Any] = made
    return marked


@dataclass(frozen=True)
class _Drawing:
    draw: Callable[[Figure], None]
    remake: Callable[[], Any]
    place: int

    def __call__(self, figure: Figure) -> None:
        self.draw(figure)

    def __reduce__(self) -> tuple[Any, ...]:
        return _redrawn, (self.remake, self.place)


def _redrawn(remake: Callable[[], Any], place: int) -> Callable[[Figure], None]:
    return _listed(remake())[place].draw


def _listed(made: Chart | list[Chart]) -> list[Chart]:
    return [made] if isinstance(made, Chart) else made


def mark_log_axis(axis: Axis, low: float, high: float) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

    decades = np.log10(high) - np.log10(low)
    if decades < 0.6:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
    elif decades < 1.5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    elif decades < 3:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 9)))
    axis.set_minor_formatter(NullFormatter())


def _spell_out_powers(figure: Figure) -> None:
    """Matplotlib labels a log axis with formulas, which this style would show as their source."""
    from matplotlib.ticker import LogFormatterMathtext

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if any(
            isinstance(each, LogFormatterMathtext) for each in (axis.get_major_formatter(), axis.get_minor_formatter())
        ):
            mark_log_axis(axis, *sorted(axis.get_view_interval()))


@contextmanager
def _style() -> Iterator[None]:
    import matplotlib
    from cycler import cycler

    with matplotlib.rc_context({**_STYLE, "axes.prop_cycle": cycler(color=PALETTE)}), warnings.catch_warnings():
        # The bundled font lacks some scripts. SVG keeps the text itself, so a browser still shows it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield
