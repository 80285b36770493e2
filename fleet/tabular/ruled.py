"""Tables drawn with bars and rules, as SAP's lists, database consoles and Markdown write them."""

import re
from collections.abc import Iterator
from itertools import pairwise

from fleet.tabular.cells import Row
from fleet.tabular.errors import name_lines

_BARS = str.maketrans("│┃║", "|||")
# Dashes under the headings or around the table, in one run or one for each column; or a Markdown fence.
_RULE = re.compile(
    r"(?=.*(?:[-=_\u2500-\u257f]{3}|\|:?-+:?\|.*:|\|-+\|-))[-=_+|:,;\t \u2500-\u257f]+\n|\s*(?:```|~~~)[\w ]*\n"
)
_UNDERLINES = re.compile(r" *-{2,}(?: +-+)+ *\n")
_ROW_COUNT = re.compile(r"\s*\(?\d+ (?:rows?|record\(s\))(?: selected| affected| in set.*)?\)?\.?\s*")
_MAY_RULE = frozenset("-=_+|:`~ \t") | {chr(code) for code in range(0x2500, 0x2580)}


def without_rules(lines: list[str]) -> list[str]:
    """Rules become empty lines, so that the others keep their numbers. One inside a quoted cell is that cell's text."""
    kept, quotes, counted = list(lines), 0, 0
    for number, line in enumerate(lines):
        if line[0] in _MAY_RULE and _RULE.fullmatch(line):
            quotes += sum(earlier.count('"') for earlier in lines[counted:number])
            counted = number
            if quotes % 2 == 0 or _is_barred(lines[number - 1]):
                kept[number] = "\n"
    if kept != lines:
        kept[-6:] = ["\n" if _ROW_COUNT.fullmatch(line) else line for line in kept[-6:]]
    return kept


def underlined_columns(lines: list[str]) -> list[int]:
    """Where each column starts, if a run of dashes stands under each heading, as DB2 and sqlcmd print them."""
    for heading, line in pairwise(lines):
        if _UNDERLINES.fullmatch(line):
            starts = [run.start() for run in re.finditer("-+", line)]
            is_aligned = all(heading[start - 1 : start].strip() == "" for start in starts[1:])
            return starts if is_aligned and not re.search(r"[|,;\t]", heading) else []
    return []


def aligned_rows(lines: list[str], starts: list[int], faults: dict[int, str]) -> Iterator[Row]:
    """A lone dash is how those programs print a missing value."""
    for number, line in enumerate(lines, 1):
        if any(line[start - 1 : start].strip() for start in starts[1:]):
            faults[number] = "the row does not line up with the dashes under the headings"
        else:
            cells = (line[start:end].strip() for start, end in pairwise([0, *starts[1:], len(line)]))
            yield number, ["" if cell in ("-", "NULL") else cell for cell in cells]


def is_ruled(lines: list[str]) -> bool:
    """Whether the lines stand between bars, unlike a file that bars only separate and whose outer cells are empty."""
    filled = [line for line in lines if line.strip()]
    with_bars = [line for line in filled if line.translate(_BARS).count("|") > 1]
    if not (with_bars and _is_barred(with_bars[0])) or any(re.search(r'\|"[^|]*"\|', line) for line in with_bars[:20]):
        return False
    # Titles and page headings may outnumber the rows of a short list.
    return len(filled) <= 2 * len(with_bars) + 10


def ruled_rows(lines: list[str], warnings: list[str]) -> Iterator[Row]:
    """Quotes are text here. Lines outside the bars, or across all columns, are titles and page headings."""
    rows = {number: line.translate(_BARS).strip() for number, line in enumerate(lines, 1) if line.strip()}
    # A row that is cut short lacks its last bar, but is still a row.
    outside = {number for number, line in rows.items() if line.count("|") < (3 if line.endswith("|") else 2)}
    if outside:
        warnings.append(f"The text outside the ruled table, on {name_lines(sorted(outside))}, was not read.")
    return _cells({number: line for number, line in rows.items() if number not in outside})


def _cells(rows: dict[int, str]) -> Iterator[Row]:
    bars: list[int] = []
    for number, line in rows.items():
        if bars and line.count("|") > len(bars) and len(line) == bars[-1] + 1 and all(line[at] == "|" for at in bars):
            # The columns of a printed list line up, which tells its bars from one in a cell's text.
            yield number, [line[start + 1 : end] for start, end in pairwise(bars)]
            continue
        bars = [bar.start() for bar in re.finditer(r"\|", line)] if line[0] == line[-1] == "|" else []
        cells = re.split(r"(?<!\\)\|", line.removeprefix("|").removesuffix("|"))
        yield number, [cell.replace("\\|", "|") for cell in cells]


def _is_barred(line: str) -> bool:
    line = line.translate(_BARS).strip()
    return line[:1] == line[-1:] == "|" and line.count("|") > 1
