"""What a cell means beyond its text: padding such as `NA`, an id such as `11.0`, or a list of labels.

Each is a label too, so each needs evidence from the cells around it.
"""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from connectors.files.blocks import quote
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import SEPARATOR_NAMES, ReadOptions
from connectors.files.text.brackets import is_list, parse_list
from connectors.files.text.labels import MISSING, from_cell
from stream_sparsifier.errors import EventError
from stream_sparsifier.hypergraph import Label

BRACKETS = "brackets"
INTEGER = re.compile(r"-?[0-9]+")
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# As pandas, NumPy's savetxt and R write a whole number that is held as a float.
WHOLE_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.0+|,0)|-?[0-9]\.[0-9]{18}e\+[01][0-9]|[1-9]e\+[01][0-9]")

NULL_WORDS = frozenset({"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "NaT", "nan", "None", "null", "none", "missing"})
_NEVER_WORDS = frozenset({"#N/A", "<NA>"})
_ORDINARY_WORDS = frozenset({"nan", "None", "null", "none", "missing"})
_FILLERS = frozenset({"-", "?", ".", "0", "-1", "0.0", "-1.0"})
_CODE = re.compile(r"[A-Z]{2}|[A-Z][a-z]?")


@dataclass(frozen=True)
class CellRules:
    missing: frozenset[str] = frozenset()
    """Words that stand for no label, besides `MISSING`."""
    has_float_ids: bool = False
    lists: str | None = None
    """`BRACKETS`, or what separates the labels inside one cell."""

    def label(self, cell: str) -> Label | None:
        text = cell.strip()
        if text in self.missing:
            return None
        if self.has_float_ids and is_whole_float(text):
            return int(_decimal(text))
        return from_cell(cell)

    def labels(self, cell: str) -> list[Label]:
        if self.lists == BRACKETS and cell.strip().endswith(("]", ")", "}")):
            items = parse_list(cell.strip())
            if fraction := next((item for item in items if isinstance(item, float)), None):
                raise EventError(f"a vertex is a string or an integer, not {fraction}")
            return [item for item in items if not isinstance(item, float)]
        if self.lists == BRACKETS and cell.lstrip().startswith(("[", "(", "{")):
            raise EventError(f"the list {quote(cell)} is not closed", "syntax")
        parts = cell.split(self.lists) if self.lists not in (None, BRACKETS) else [cell]
        return [label for part in parts if (label := self.label(part)) is not None]

    def notes(self, seen: set[str]) -> list[str]:
        """For the summary. `seen` has the cells of the first rows."""
        notes = [f"{quote(word)} is no vertex" for word in sorted(self.missing & seen)]
        if self.has_float_ids and any(map(is_whole_float, seen)):
            notes.append("whole floats are integers")
        if self.lists:
            inner = (
                "in brackets" if self.lists == BRACKETS else f"split by {SEPARATOR_NAMES.get(self.lists, self.lists)}s"
            )
            notes.append(f"a cell is a list {inner}")
        return notes


def is_whole_float(text: str) -> bool:
    return len(text) < 400 and bool(WHOLE_FLOAT.fullmatch(text)) and _decimal(text) == int(_decimal(text))


def _decimal(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))


def are_numbers(labels: set[str]) -> bool:
    return bool(labels) and all(INTEGER.fullmatch(label) or is_whole_float(label) for label in labels)


def infer_rules(table: Table, rows: list[list[str]], options: ReadOptions, lists: str | None = None) -> CellRules:
    """`rows` has the cells that hold labels, from each of the first rows."""
    if options.verbatim:
        return CellRules(frozenset(options.missing), lists=lists)
    if lists not in (None, BRACKETS):
        rows = [[part.strip() for cell in row for part in cell.split(lists)] for row in rows]
    labels = {cell for row in rows for cell in row} - {""}
    missing = frozenset(options.missing) or find_padding(table, rows) | _find_nulls(table, labels, rows)
    is_numeric = are_numbers(labels - missing)
    if is_numeric and not options.missing:
        # No such word is a label among numbers, though the first rows may have none.
        missing |= NULL_WORDS
    return CellRules(missing, is_numeric, lists)


def find_padding(table: Table, rows: list[list[str]]) -> frozenset[str]:
    """Words that fill rows up to one width."""
    if len(set(map(len, rows))) != 1 or len(rows[0]) < 2:
        return frozenset()
    labels = {cell for row in rows for cell in row} - {""}
    suspects = labels & (NULL_WORDS | _FILLERS | MISSING)
    return frozenset(word for word in suspects if _is_padding(table, word, rows, labels - suspects))


def _is_padding(table: Table, word: str, rows: list[list[str]], others: set[str]) -> bool:
    if word in NULL_WORDS and (is_quoted := table.quotes(word)) is not None:
        return not is_quoted
    having = [row for row in rows if word in row]
    # A hyperedge names no vertex twice, so a word that repeats in a row is not a vertex.
    repeats = any(row.count(word) > 1 for row in having)
    only_trails = all(set(row[row.index(word) :]) <= {word, ""} for row in having)
    if word in _FILLERS:
        others_repeat = any(len(set(kept := [c for c in row if c and c != word])) < len(kept) for row in rows)
        return repeats and only_trails and not others_repeat and all(row[0] != word for row in having)
    if word in _NEVER_WORDS or are_numbers(others) or (repeats and (only_trails or not _are_codes(others))):
        return True
    # A label would also stand in other places, unless the rows are sorted and it comes last.
    sorts_last = all(row == sorted(row) for row in rows)
    is_beyond_chance = len(having) >= (3 if word in _ORDINARY_WORDS else 2) and len(rows[0]) > 2
    if word in _ORDINARY_WORDS and _has_labels_of_its_own(rows, word):
        return False
    return only_trails and is_beyond_chance and not sorts_last and not _are_codes(others)


def _has_labels_of_its_own(rows: list[list[str]], word: str) -> bool:
    """Whether the last column is of another kind than the rest, so that the word may be one more of that kind."""
    last = [row[-1] for row in rows if row[-1] != word]
    recur = 2 * len(set(last)) <= len(last)
    return bool(last) and recur and set(last).isdisjoint(cell for row in rows for cell in row[:-1])


def _find_nulls(table: Table, labels: set[str], rows: list[list[str]]) -> frozenset[str]:
    """Words that stand for a missing value in a single column."""
    if any(len(row) > 1 for row in rows):
        return frozenset()
    others = labels - NULL_WORDS
    found = set()
    for word in labels & NULL_WORDS:
        if (is_quoted := table.quotes(word)) is not None:
            is_null = not is_quoted
        else:
            is_null = are_numbers(others) or not (word in _ORDINARY_WORDS or _are_codes(others) or table.is_typed)
        if is_null:
            found.add(word)
    return frozenset(found)


def doubtful_words(table: Table, labels: set[str], rules: CellRules) -> list[str]:
    """Words that were kept or dropped on weak evidence."""
    others = labels - NULL_WORDS - {""}
    if _are_codes(others) or are_numbers(others):
        return []
    return sorted(word for word in labels & NULL_WORDS - _NEVER_WORDS if table.quotes(word) is None)


def _are_codes(labels: set[str]) -> bool:
    """Whether most labels are short codes, as of countries or elements. `NA` is then one more of them."""
    return bool(labels) and 2 * sum(
        bool(_CODE.fullmatch(label)) or (label.isupper() and len(label) <= 5 and label.isalpha()) for label in labels
    ) > len(labels)


def find_lists(body: Body, place: int, options: ReadOptions, is_one_row_each: bool) -> str | None:
    """How the column's cells are lists, if they are. Only brackets count unless each hyperedge has one row."""
    if options.list_separator is not None or options.verbatim:
        return options.list_separator or None
    cells = [cell for cell in body.values(place) if cell not in NULL_WORDS]
    if cells and sum(map(is_list, cells)) >= 0.9 * len(cells) and any(re.search("[, ]", cell) for cell in cells):
        # A pair in round brackets may be one label, such as a point of a grid.
        is_pairs = all(cell[0] == "(" and cell.count(",") == 1 for cell in cells)
        return BRACKETS if is_one_row_each or not is_pairs else None
    if not is_one_row_each:
        return None
    for separator in "|;, ":
        counts = Counter(cell.count(separator) for cell in cells)
        if len(cells) - counts[0] < max(1, 0.3 * len(cells)):
            continue
        parts = [part.strip() for cell in cells for part in cell.split(separator)]
        recur = len(set(parts)) < len(parts)
        # Names such as `Smith, J` and `green tea` have a fixed, small number of parts.
        if separator in "|;" or (separator == "," and (recur or max(counts) > 1)):
            return separator
        if separator == " " and (are_numbers(set(parts)) or (recur and max(counts) > 1 and len(counts) > 1)):
            return separator
    return None
