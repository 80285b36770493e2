"""A figure as SVG. `savefig` gives the same picture, but draws it twice and measures every label many times over."""

import io
from functools import lru_cache
from typing import Any

from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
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


def _remember(axis: Axis, method: str) -> None:
    """Matplotlib places and measures an axis's ticks a dozen times over. They change only when the axis does."""
    # The methods are private. A release without them is only slower.
    if (work := getattr(axis, method, None)) is None:
        return
    last: dict[tuple[float, ...], Any] = {}

    def remembered(*args: Any, **kwargs: Any) -> Any:
        place = (*axis.axes.bbox.bounds, *axis.get_view_interval())
        if place not in last:
            last.clear()
            last[place] = work(*args, **kwargs)
        return last[place]

    setattr(axis, method, remembered)


def svg_text(figure: Figure, title: str) -> str:
    text, (width, height) = io.StringIO(), figure.get_size_inches() * _POINTS_AN_INCH
    renderer = _Renderer(width, height, text, metadata={"Date": None, "Creator": None, "Title": title})
    _Canvas(figure, renderer)
    figure.set_dpi(_POINTS_AN_INCH)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        _remember(axis, "_update_ticks")
        _remember(axis, "_get_ticklabel_bboxes")
    figure.draw(renderer)
    renderer.finalize()
    return text.getvalue()
