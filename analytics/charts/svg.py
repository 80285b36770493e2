"""A figure as SVG. `savefig` gives the same picture, but draws it twice and measures every label many times over."""

import io
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_POINTS_AN_INCH = 72
_extent = lru_cache(4096)(text_to_path.get_text_width_height_descent)


class _Renderer(RendererSVG):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _extent(s, prop.copy(), ismath)


class _Canvas(FigureCanvasBase):
    """Lays a figure out by the measures of the renderer that will draw it."""

    def __init__(self, figure: Figure, renderer: _Renderer) -> None:
        super().__init__(figure)
        self.get_renderer = lambda: renderer


def _remember(artist: Artist, method: str, state: Callable[[], Hashable]) -> None:
    """Matplotlib places and measures ticks and texts a dozen times over. They change only when that `state` does."""
    # The methods are private. A release without them is only slower.
    if (work := getattr(artist, method, None)) is None:
        return
    last: dict[Hashable, Any] = {}

    def remembered(*args: Any, **kwargs: Any) -> Any:
        if (now := state()) not in last:
            last.clear()
            last[now] = work(*args, **kwargs)
        return last[now]

    setattr(artist, method, remembered)


def _place(axis: Axis) -> tuple[float, ...]:
    return (*axis.axes.bbox.bounds, *axis.get_view_interval())


def svg_text(figure: Figure, title: str) -> str:
    text, (width, height) = io.StringIO(), figure.get_size_inches() * _POINTS_AN_INCH
    renderer = _Renderer(width, height, text, metadata={"Date": None, "Creator": None, "Title": title})
    _Canvas(figure, renderer)
    figure.set_dpi(_POINTS_AN_INCH)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        _remember(axis, "_update_ticks", partial(_place, axis))
        _remember(axis, "_get_ticklabel_bboxes", partial(_place, axis))
    for label in figure.findobj(Text):
        # A text that wraps also depends on where it stands.
        if label.get_visible() and not label.get_wrap():
            _remember(label, "_get_layout", label.get_text)
    figure.draw(renderer)
    renderer.finalize()
    return text.getvalue()
