"""This module finds the titles, the header and the rows of a table."""

import re
from collections import Counter
from itertools import accumulate, filterfalse, islice, pairwise, takewhile
from statistics import mode
from typing import NamedTuple

from mpiglacier import limits
from mpiglacier.tables.cell_kinds import is_missing, is_value, is_word
from mpiglacier.tables.labels import parse_label
from mpiglacier.tables.lines import COMMENT, Lines, filled_lines
from mpiglacier.tables.quantities import KNOWN_NAMES
from mpiglacier.tables.separators import SPACES, Separator, find_separator
from mpiglacier.tables.table_file import TableFile, quoted
from mpiglacier.tables.units import parse_unit

_SAMPLE_LINES = 300
_FEWEST_SAMPLE_LINES, _SAMPLE_CHARACTERS = 8, 300_000
_LONGEST_LINE = 1_000_000
_TOTAL = re.compile(r"\W*(?:totals?|sum|mean|average)\b", re.IGNORECASE)


class Layout(NamedTuple):
    """A layout says how a table is arranged. `labels` and `units` have an entry for each column.

    `titles` are the lines above the header, or above the rows if there is none.
    """

    separator: Separator
    labels: list[str]
    units: list[str]
    header_line: int | None
    rows: Lines
    titles: Lines | None = None
    numbered: bool = False  # The first column only counts the rows.


class _RowShape(NamedTuple):
    """A shape counts a row's cells: in all, up to the last that is filled, and those with words.

    `values` are the positions of its numbers and dates.
    """

    cells: int
    filled: int
    words: int
    values: tuple[int, ...]


def find_layout(content: str, file: TableFile, separator: Separator | None = None) -> Layout:
    """Tell the parts of a table apart. A line that might be data is never passed over."""
    lines = filled_lines(content, file)
    sample = _sample(lines, file)
    if separator is None:
        separator = find_separator(sample)
        file.note(f"separated by {separator.name}")
    body = [separator.split(line) for line in sample[len(sample) // 2 :]]
    if (width := max(map(len, body))) > limits.TABLE_COLUMNS:
        raise file.error(f"there are {width:,} columns, and the limit is {limits.TABLE_COLUMNS:,}.")
    body = [row for row in body if any(map(is_value, row))]
    if not body:
        raise file.error("there are no rows of numbers.")
    usual = _RowShape(*map(mode, zip(*map(_shape, body), strict=True)))

    above = lines.text[: _first_plain_row(lines, separator, usual)]
    header = _find_header(above, separator, usual, numbered := _is_numbered(body))
    if header is None:
        layout = _without_header(lines, separator, usual)
        _warn_of_spaced_dates(body[0], separator, file)
    else:
        layout = _with_header(lines, separator, *header)
    layout = layout._replace(rows=_without_total(layout.rows, file), numbered=numbered)
    file.header_line = layout.header_line
    if not layout.rows.text:
        raise file.error("there are no rows of numbers.")
    file.note(f"header on line {layout.header_line}" if header else "no header")
    file.note(f"rows from line {layout.rows.number[0]}")
    top = layout.header_line or layout.rows.number[0]
    return layout._replace(titles=lines.part(0, int(lines.number.searchsorted(top))))


def _sample(lines: Lines, file: TableFile) -> list[str]:
    """Return the first lines that are not comments, or refuse a file that is no table."""
    if not lines.text:
        raise file.error("the file is empty.")
    if lines.text[0].lstrip().lower().startswith(("{", "[{", "<?xml", "<!doctype", "<html")):
        raise file.error("this is JSON, XML or a web page, not a table. Save the table as CSV.")
    if len(longest := max(lines.text, key=len)) > _LONGEST_LINE:
        line = lines.number[lines.text.index(longest)]
        raise file.error(
            f"this line is too long to be a row: the limit is {_LONGEST_LINE:,} characters. "
            "Give each row a line.",
            line,
        )
    sample = list(islice(filterfalse(COMMENT.match, lines.text), _SAMPLE_LINES))
    if not sample:
        raise file.error("there are no rows of numbers, only comments.")
    short = sum(total <= _SAMPLE_CHARACTERS for total in accumulate(map(len, sample)))
    return sample[: short + _FEWEST_SAMPLE_LINES]


def _shape(row: list[str]) -> _RowShape:
    filled = max((position for position, cell in enumerate(row, 1) if cell), default=0)
    values = tuple(position for position, cell in enumerate(row) if is_value(cell))
    return _RowShape(len(row), filled, sum(map(is_word, row)), values)


def _first_plain_row(lines: Lines, separator: Separator, usual: _RowShape) -> int:
    """Return the index of the first line that is certainly a row. The header is above it."""
    for index, line in enumerate(lines.text):
        if COMMENT.match(line):
            continue
        row = separator.split(line)
        values = sum(map(is_value, row))
        if values > 1 and len(row) >= usual.filled and _shape(row).words <= usual.words:
            return index
        if values and len(row) == usual.cells and not any(map(is_word, row)) and row[-1]:
            return index
    return min(len(lines.text), _SAMPLE_LINES)


def _is_numbered(body: list[list[str]]) -> bool:
    """Say whether the rows begin with a count, which R and pandas write without a label."""
    counts = [int(row[0]) for row in body if row[0].isdecimal() and len(row[0]) < 9]
    return len(counts) == len(body) and all(b == a + 1 for a, b in pairwise(counts))


def _find_header(
    above: list[str], separator: Separator, usual: _RowShape, numbered: bool
) -> tuple[int, list[str]] | None:
    """Return the index and the labels of the line that is most like a header, if any is."""
    candidates = []
    for index, line in enumerate(above):
        comment = COMMENT.match(line)
        labels = _split_labels(line[comment.end() :] if comment else line, separator, usual.cells)
        if not _is_worded(labels):
            continue
        known = sum(parse_label(label).name in KNOWN_NAMES for label in labels)
        if numbered and known > 1 and len(labels) == usual.cells - 1 and separator.mark != ",":
            labels = ["", *labels]
        fits = len(labels) == usual.cells if separator is SPACES else len(labels) >= usual.filled
        named = sum(map(bool, labels)) >= min(2, usual.filled)
        recognised = not comment and known > 1 and 2 * known > len(labels)
        if named and (recognised or (fits and (known or not _is_units(labels)))):
            candidates.append((fits, not comment, known, index, labels))
    return max(candidates)[-2:] if candidates else None


def _is_worded(labels: list[str]) -> bool:
    """Say whether cells could be labels. Numbers can, beside known names: x, 2001, 2007."""
    if any(map(is_value, labels)):
        words = [label for label in labels if is_word(label) and not label.endswith((":", "="))]
        known = [label for label in words if parse_label(label).name in KNOWN_NAMES]
        return labels[0] in known or len(known) > 1 or known == words == labels[-1:]
    return any(is_word(label) and label.lstrip("([_")[:1].isalpha() for label in labels)


def _split_labels(line: str, separator: Separator, width: int) -> list[str]:
    """Split a line into labels. Between spaces, a label may itself hold spaces."""
    plain = separator.split(line)
    if separator is not SPACES:
        return plain
    with_units = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", line)
    padded = re.split(r"\s{2,}|\t", line.strip())
    date_with_time = re.sub(r"(?i)\bdate\s+time\b", "date", line).split()
    ways = [plain] if '"' in line else [with_units, padded, plain, date_with_time]
    return next((labels for labels in ways if len(labels) == width), ways[0])


def _is_units(cells: list[str]) -> bool:
    """Say whether a row gives units: it has no values, and has a known unit or brackets."""
    given = [cell for cell in cells if not is_missing(cell) and cell != "1"]
    return not any(map(is_value, given)) and any(
        parse_unit(cell) or cell[0] in "([" for cell in given
    )


def _with_header(lines: Lines, separator: Separator, index: int, labels: list[str]) -> Layout:
    heading = {lines.text[index]}
    units: list[str] = []
    for line in lines.text[index + 1 : index + 2]:
        comment = COMMENT.match(line)
        cells = _split_labels(line[comment.end() :] if comment else line, separator, len(labels))
        if _is_units(cells) and (not comment or len(cells) == len(labels)):
            heading.add(line)
            units = ["" if is_missing(cell.strip("()[]")) else cell for cell in cells]
    # Between spaces, a date's empty unit leaves no trace, and the date is usually first.
    gap = [""] * (len(labels) - len(units))
    units = gap + units if separator is SPACES else units + gap
    # Files that were joined end to end repeat their header.
    rows = lines.part(index + 1)
    rows = rows.where([line not in heading and not COMMENT.match(line) for line in rows.text])
    return Layout(separator, labels, units, int(lines.number[index]), rows)


def _without_header(lines: Lines, separator: Separator, usual: _RowShape) -> Layout:
    rows = lines.where([not COMMENT.match(line) for line in lines.text])
    titles = sum(1 for _ in takewhile(lambda line: _is_title(line, separator, usual), rows.text))
    rows = rows.part(titles)
    width = usual.cells
    if separator is SPACES:
        # Most rows may be short, since empty cells leave no trace.
        widths = Counter(map(len, separator.rows(rows.text[:_SAMPLE_LINES])))
        width = max([width, *(each for each, count in widths.items() if count > 2)])
    return Layout(separator, [""] * width, [""] * width, None, rows)


def _warn_of_spaced_dates(row: list[str], separator: Separator, file: TableFile) -> None:
    """Without a header, nothing confirms that the user counts the columns as they are split."""
    for position, cell in enumerate(row, 1):
        if separator is SPACES and " " in cell and is_value(cell):
            file.warn(f"{quoted(cell)} counts as one column, at position {position}.")


def _is_title(line: str, separator: Separator, usual: _RowShape) -> bool:
    """Say whether a line has too many words to be a row, even a row with a typing error."""
    row = separator.split(line)
    misplaced = any(is_word(row[position]) for position in usual.values if position < len(row))
    if not re.search(r"[^\W\d]{2}", line) or (len(row) >= usual.cells and not misplaced):
        return False
    keyed = row[0].endswith((":", "="))
    return keyed or not any(map(is_value, row)) or _shape(row).words > usual.words + 1


def _without_total(rows: Lines, file: TableFile) -> Lines:
    if len(rows.text) > 1 and _TOTAL.match(rows.text[-1]) and not _TOTAL.match(rows.text[0]):
        file.warn("this row is a total or a mean, and is left out.", rows.number[-1])
        return rows.part(0, -1)
    return rows
