"""A figure as SVG. `savefig` gives the same picture, but draws it twice and measures every label many times over."""

import io
from functools import lru_cache
from typing import Any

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


def svg_text(figure: Figure, title: str) -> str:
    text, (width, height) = io.StringIO(), figure.get_size_inches() * _POINTS_AN_INCH
    renderer = _Renderer(width, height, text, metadata={"Date": None, "Creator": None, "Title": title})
    _Canvas(figure, renderer)
    figure.set_dpi(_POINTS_AN_INCH)
    figure.draw(renderer)
    renderer.finalize()
    return text.getvalue()
