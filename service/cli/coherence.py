"""What `glosa coherence` has of its own. Its flags stand with those of `glosa analyze`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.terminal import print_table, print_warnings, say

if TYPE_CHECKING:
    from glosa_core.schemas.coherence import CoherenceResult


def coherence_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags whose text is not yet the option's value."""
    from glosa_core.schemas.forcing import parse_forcing

    def core(name: str) -> str:
        """A file's core is named after it, so the file may stand for it."""
        return Path(name).stem if name in flags["files"] else name

    groups = [text.split(",") for text in flags["age_scales"] or () if text != "none"]
    return {
        "forcing": flags["forcing"] and parse_forcing(flags["forcing"]),
        "reference_core": flags["reference_core"] and core(flags["reference_core"]),
        "invert": list(map(core, flags["invert"] or ())) or None,
        "age_scales": [list(map(core, each)) for each in groups] if flags["age_scales"] else None,
    }


def print_coherence(result: "CoherenceResult", with_notes: bool) -> None:
    from glosa_core.views.coherence import coherence_tables, summarise_coherence

    summary = summarise_coherence(result)
    for sentence in (summary.headline, *summary.details):
        say(sentence)
    for headings, *rows in coherence_tables(result).values():
        say()
        print_table(headings, rows)
    if summary.warnings or summary.notes:
        say()
    print_warnings([*summary.warnings, *(summary.notes if with_notes else ())], say)
    if summary.notes and not with_notes:
        say("Add --notes to see the routine notes.")
