"""What a sheet would take in memory. The loader lays out its whole rectangle, and copies a text for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from fleet.tabular.errors import TableError, quote
from fleet.tabular.limits import MAX_CELLS_PER_VALUE, SPARSE_CELLS_ALLOWED, check_shape, check_unpacked_bytes


@dataclass
class Extent:
    """`rows` and `columns` reach from A1 to the last that hold a value. `text` is the length of all its texts."""

    sheet: str
    rows: int = 0
    columns: int = 0
    values: int = 0
    text: int = 0

    def add(self, row: int, column: int, values: int = 1) -> None:
        """Rows and columns count from 1."""
        self.values += values
        if row > self.rows or column > self.columns:
            self.rows, self.columns = max(self.rows, row), max(self.columns, column)
            check_shape(self.rows - 1, self.columns)

    @property
    def cells(self) -> int:
        return self.rows * self.columns


def check_extents(sheets: Sequence[Extent]) -> None:
    """Refuse sheets that, loaded together, would take too much memory, or far more than their values need."""
    check_unpacked_bytes(sum(sheet.text for sheet in sheets))
    cells = sum(sheet.cells for sheet in sheets)
    if cells > max(SPARSE_CELLS_ALLOWED, MAX_CELLS_PER_VALUE * sum(sheet.values for sheet in sheets)):
        worst = max(sheets, key=lambda sheet: sheet.cells - MAX_CELLS_PER_VALUE * sheet.values)
        raise TableError(
            f"Sheet {quote(worst.sheet)} reaches to cell {xl_rowcol_to_cell(worst.rows - 1, worst.columns - 1)}, "
            f"but only {worst.values:,} of its {worst.cells:,} cells hold anything. Delete the rows and columns "
            "beyond the table, where a stray cell may hold only a space, or save the sheet as CSV."
        )
    # A header is not counted as a row.
    check_shape(other_cells=cells - sum(sheet.columns for sheet in sheets))
