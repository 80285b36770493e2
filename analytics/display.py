"""A result as Python's prompt and a notebook show it."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.wording import counted, listing, number

if TYPE_CHECKING:
    from analytics.results import Result

_MOST_ROWS = 12
_WARNING = "border-left: 4px solid #E69F00; padding-left: 0.6em"


def cell_text(value: Any, missing: str = "-") -> str:
    """Four significant digits, but counts and other large numbers keep every digit before the point."""
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) is True:
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else number(value)


def outline(result: Result) -> str:
    """The verdict, and the names under which to find the rest."""
    parts = {
        "warnings": list(dict.fromkeys(caution.code for caution in result.warnings)),
        "summary": list(result.summary),
        "tables": [f"{name} ({counted(len(table), 'row')})" for name, table in result.tables.items()],
        "charts": [chart.name for chart in result.charts],
    }
    lines = [f"  {part}: {listing(names, most=12)}" for part, names in parts.items() if names]
    return "\n".join([f"<Result of {result.method or 'an analysis'}: {result.verdict}", *lines]) + ">"


def html(result: Result) -> str:
    """The verdict, warnings, first chart, summary and tables. It runs no script, and loads nothing."""
    parts = [f"<p><strong>{escape(result.verdict)}</strong></p>"]
    parts += [f'<p style="{_WARNING}">Warning: {escape(caution.message)}</p>' for caution in result.warnings]
    for chart in result.charts[:1]:
        # As an image, the SVG's styles cannot leak into the notebook's.
        source, title = f"data:image/svg+xml;base64,{b64encode(chart.svg()).decode()}", escape(chart.title)
        parts.append(f'<h4>{title}</h4><img src="{source}" alt="{title}" style="max-width: 100%">')
    figures = (
        _cell(result.label(f"summary.{name}"), tag="th") + _cell(cell_text(value, "not estimable"), right=True)
        for name, value in result.summary.items()
    )
    parts.append(f"<h4>Summary</h4><table>{_rows(figures)}</table>")
    parts += [_table(result, name) for name in result.tables]
    # Jupyter would otherwise set the text between two dollar signs as a formula.
    return f"""<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>"""


def _table(result: Result, name: str) -> str:
    table = result.tables[name]
    shown, numeric = table.head(_MOST_ROWS), [dtype.kind in "fiu" for dtype in table.dtypes]

    def line(texts: Iterable[str], tag: str = "td") -> str:
        return "".join(_cell(text, tag=tag, right=right) for text, right in zip(texts, numeric, strict=True))

    head = _rows([line((result.label(f"{name}.{column}") for column in table.columns), "th")])
    body = _rows(line(map(cell_text, row)) for row in shown.itertuples(index=False))
    count = f"The first {len(shown)} of {len(table):,} rows" if len(shown) < len(table) else counted(len(table), "row")
    return (
        f"<h4>{escape(result.label(name))}</h4><table><thead>{head}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{count}: <code>tables[{escape(repr(name))}]</code></small></p>"
    )


def _rows(lines: Iterable[str]) -> str:
    return "".join(f"<tr>{line}</tr>" for line in lines)


def _cell(text: str, *, tag: str = "td", right: bool = False) -> str:
    return f'<{tag} style="padding: 0.2em 0.6em; text-align: {"right" if right else "left"}">{escape(text)}</{tag}>'
