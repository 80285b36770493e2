"""How large a table may be. The limits keep one file from using up the memory of the machine."""

from fleet.tabular.errors import TableError

MEGABYTE = 1_000_000
MAX_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 50_000_000
# A workbook's empty cells take as much memory as the others: about 40 bytes each.
SPARSE_CELLS_ALLOWED = 3_000_000
MAX_CELLS_PER_VALUE = 30


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise TableError(
            f"The file has {size / MEGABYTE:,.0f} MB; the limit is {MAX_BYTES // MEGABYTE:,} MB. "
            "Split it into several files."
        )


def check_unpacked_bytes(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TableError(
            f"The workbook unpacks to {size / MEGABYTE:,.0f} MB; the limit is {MAX_UNPACKED_BYTES // MEGABYTE:,} MB. "
            "Save the sheet as CSV."
        )


def check_shape(rows: int = 0, columns: int = 0, other_cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise TableError(f"The table has more than {MAX_ROWS:,} rows, which is the limit. Split it into several files.")
    if columns > MAX_COLUMNS:
        raise TableError(
            f"The table has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Delete those that are not needed."
        )
    if rows * columns + other_cells > MAX_CELLS:
        raise TableError(
            f"The table spans more than {MAX_CELLS:,} cells, which is the limit. "
            "Delete stray cells and columns that are not needed, or split it into several files."
        )
