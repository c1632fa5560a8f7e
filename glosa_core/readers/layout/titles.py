"""Lines that head a part of a table's rows, as "Site 1262" does."""

import re

from glosa_core.readers.layout.rows import COMMENT, Row
from glosa_core.readers.tables.cells import is_number, is_word
from glosa_core.readers.tables.headings import is_unit, names_record, role_of
from glosa_core.readers.tables.table import LONGEST_HEADING

_PART = re.compile(r"(?:[A-Z]+ )?(?i:hole|core|section) \S+")


def title_in(row: Row, spaced: bool) -> str | None:
    """A row's text, if it could be a title: one cell of words, or words that name a record."""
    filled = [cell for cell in row.cells if cell]
    text = COMMENT.sub("", " ".join(filled), count=1).strip() if row.comment else " ".join(filled)
    if not text or len(text) > LONGEST_HEADING:
        return None
    if not row.comment and len(filled) == 1:
        is_a_broken_row = len(re.findall(r"(?<!\w)\d", text)) > 1 and not text[0].isalpha()
        has_words = is_word(text) and any(map(str.isalpha, text))
        return text if has_words and not is_unit(text) and not is_a_broken_row else None
    if sum(map(is_number, filled)) > spaced or any(role_of(c) in ("age", "depth") for c in filled):
        return None
    return text if names_record(text) or _PART.fullmatch(text) else None
