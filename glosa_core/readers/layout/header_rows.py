"""Which of the lines above a table name its columns."""

import re
from enum import IntEnum

from glosa_core.readers.layout.rows import WHITESPACE, Body, Row
from glosa_core.readers.layout.titles import title_in
from glosa_core.readers.tables.cells import is_missing, is_number, is_quantity, is_word
from glosa_core.readers.tables.headings import bare_name, is_unit, names_record, role_of
from glosa_core.readers.tables.table import LONGEST_HEADING

_NOTE = re.compile(r"^col(umn)? ?\d+ ?[-:=]|:$", re.IGNORECASE)


class _HeaderScore(IntEnum):
    """How much a line looks like the row of names. Of equals, the one nearest the data wins."""

    NONE = 0
    UNITS = 1
    COMMENT = 2
    NAMES = 3
    SOME_NAMES_WITH_AXIS = 4
    NAMES_WITH_AXIS = 5


def find_header(body: Body, near: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Each column's heading, and the rows under the header that are neither header nor data."""
    sample = body.cells[:: len(body.cells) // 200 + 1]
    numeric = [i for i in range(body.width) if any(is_quantity(cells[i]) for cells in sample)]
    cuts = [_under_row_names(body, row) or body.cut_heading(row) for row in near]
    spaced = body.delimiter == WHITESPACE
    # Words in one cell are taken for the names only where no line has a cell for each.
    titles = [title_in(row, spaced) for row in near]
    whole = [title is None for title in titles]
    scores = [_header_score(cut or [], numeric, near[i].comment) for i, cut in enumerate(cuts)]
    rivals = [i for i, title in enumerate(titles) if scores[i] and not names_record(title or "")]
    score, _, index = max(
        ((scores[i], whole[i], i) for i in rivals or range(len(near))),
        default=(_HeaderScore.NONE, False, 0),
    )
    if not score or (names := cuts[index]) is None:
        return None, []
    if _is_key_value_list(near[index:]):
        return None, []
    above = cuts[index - 1] if index and not near[index - 1].comment else None
    if above and body.delimiter != WHITESPACE and _begins_the_names(above, names):
        names = [f"{top} {name}".strip() for top, name in zip(above, names, strict=True)]
    unused = []
    for row, cut in zip(near[index + 1 :], cuts[index + 1 :], strict=True):
        if not any(map(str.isalnum, row.text)) or (row.comment and not near[index].comment):
            continue
        title = title_in(row, spaced)
        # One word over a later column is more of its name.
        is_first = row.text[0] != " " if spaced else row.cells[0]
        is_title = title and (names_record(title) or (whole[index] and is_first))
        if (is_title or any(map(is_number, row.cells))) and not any(map(is_unit, cut or [])):
            unused.append(row)
        elif cut is not None:
            names = list(map(_qualified, names, cut + [""] * len(names)))
    return names, unused


def _header_score(names: list[str], numeric: list[int], comment: bool) -> _HeaderScore:
    names = [names[i][:LONGEST_HEADING] for i in numeric if i < len(names) and names[i]]
    if len(names) < 2 or not any(map(is_word, names)) or any(map(_NOTE.search, names)):
        return _HeaderScore.NONE
    axes = [name for name in names if role_of(name) in ("age", "depth")]
    complete = len(names) >= len(numeric) - 1
    if not axes and (comment or not complete or is_number(names[-1])):
        return _HeaderScore.NONE
    if 2 * sum(map(is_unit, names)) > len(names):
        return _HeaderScore.UNITS
    if comment:
        return _HeaderScore.COMMENT
    # A title may speak of age or depth too, but at more length than a name does.
    if not any(len(bare_name(name).split()) <= 2 and not is_unit(name) for name in axes):
        return _HeaderScore.NAMES
    return _HeaderScore.NAMES_WITH_AXIS if complete else _HeaderScore.SOME_NAMES_WITH_AXIS


def _is_key_value_list(rows: list[Row]) -> bool:
    """Lines such as "Age model,LR04" and "Proxy,d18O", which describe the record as a whole."""
    pairs = [list(filter(None, row.cells)) for row in rows if not row.comment]
    plain = [
        pair for pair in pairs[1:] if len(pair) == 2 and is_word(pair[0]) and not is_unit(pair[0])
    ]
    return len(plain) >= 2 and all(len(pair) <= 2 for pair in pairs)


def _begins_the_names(above: list[str], names: list[str]) -> bool:
    """Whether names that cannot stand alone begin a line higher: "Ice, Gas" over "age, age"."""
    filled = [name for name in names if name]
    partial = len(set(filled)) < len(filled) or any(map(is_unit, filled))
    short = [top for top in above if re.fullmatch(r"[^\W\d]\w*(?: [^\W\d]+)?", top)]
    alike = len(above) == len(names) and len(short) == sum(map(bool, above))
    return partial and alike and 2 * len(short) > len(filled)


def _qualified(name: str, below: str) -> str:
    if is_missing(below):
        return name
    return f"{name} {below}" if not name or below[0] in "([" else f"{name} ({below})"


def _under_row_names(body: Body, row: Row) -> list[str] | None:
    """R writes no heading over its row names, which would shift every name one to the left."""
    if row.comment or not 2 <= len(row.cells) == body.width - 1 or not all(row.cells):
        return None
    if any(len(data.cells) != body.width for data in body.rows):
        return None
    first = [cells[0] for cells in body.cells[:50]]
    quoted = row.text.startswith('"') and body.rows[0].text.startswith('"')
    counting = body.delimiter != WHITESPACE and first == [str(n + 1) for n in range(len(first))]
    return ["row", *row.cells] if quoted or counting else None
