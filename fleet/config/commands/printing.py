"""A result as text for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from analytics import Result
from analytics.display import cell_text

_MOST_ROWS = 60


def print_result(result: Result) -> None:
    # No markup: brackets in a user's text are just brackets. No width limit: a squeezed table would lose digits.
    console = Console(markup=False, highlight=False, emoji=False, width=10_000)
    content = result.to_dict()
    console.print(result.verdict, style="bold", end="\n\n")
    summary = Table(box=None, show_header=False, pad_edge=False)
    for name, value in content["summary"].items():
        summary.add_row(result.label(f"summary.{name}"), cell_text(value, missing="not estimable"))
    console.print(summary)
    for name, rows in content["tables"].items():
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for column, kind in result.tables[name].dtypes.items():
            table.add_column(result.label(f"{name}.{column}"), justify="right" if kind.kind in "fiu" else "left")
        for row in rows[:_MOST_ROWS]:
            table.add_row(*(cell_text(value) for value in row.values()))
        console.print(f"\n{result.label(name)}", style="bold")
        console.print(table)
        if len(rows) > _MOST_ROWS:
            console.print(f"... and {len(rows) - _MOST_ROWS:,} more rows. For all: --format csv --table {name}")
