"""The one rule for guesses: when the reader asks, when it warns, and when a note is enough.

A step that guesses reports what it chose, what else it could have chosen, and what is at stake.
A guess matters if it costs more than a few rows, or decides something that the result rests on.

| the guess       | a rival is as plausible | none is   |
|-----------------|-------------------------|-----------|
| matters         | a question              | a warning |
| does not matter | a note                  | a note    |

A step that can prefer no reading at all raises the question itself.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from glosa_core.errors import InputError, Problem
from glosa_core.schemas.base import Notice
from glosa_core.schemas.files import Option, Question

_FEW_ROWS = 5
_FEW_OF_THE_ROWS = 0.1  # in a short table, even five are many
_MOST_OFFERED = 40


class OpenQuestion(InputError):
    """A refusal that one more choice would lift."""

    def __init__(self, choice: str, message: str, options: Sequence[Option] = ()) -> None:
        alike = Counter(option.label for option in options)
        options = [
            Option(answer=each.answer, label=f"{each.label} [{each.answer}]")
            if alike[each.label] > 1
            else each
            for each in options
        ]
        offered = ", ".join(f"{each.answer} = {each.label}" for each in options[:_MOST_OFFERED])
        if (more := len(options) - _MOST_OFFERED) > 0:
            offered += f" and {more:,} more"
        super().__init__(Problem(f"{message}: {offered}" if options else message, field=choice))
        self.question = Question(choice=choice, message=message, options=options)


@dataclass(frozen=True)
class Rivals:
    """The other readings, and the choice that selects one. Each label completes "if ..."."""

    choice: str
    options: Sequence[Option]
    own: Option | None = None
    """The reading that was chosen. Given only where a rival is as plausible."""


@dataclass(frozen=True)
class Guess:
    code: str
    chose: str
    rivals: Rivals | None = None
    lost: int = 0
    """The rows that it costs, of `rows`."""
    rows: int = 0
    decides: Literal["time", "records", "numbers"] | None = None
    """The direction or scale of time; which rows are one record; or what the numbers come to."""
    doubt: str = ""
    """What a question says in place of `chose`."""

    @property
    def matters(self) -> bool:
        return self.decides is not None or self.lost > min(_FEW_ROWS, _FEW_OF_THE_ROWS * self.rows)


def unless(choice: str, answer: int | str, label: str) -> Rivals:
    """A single rival, which is the less plausible."""
    return Rivals(choice, [Option(answer=answer, label=label)])


def settle(guess: Guess) -> Notice:
    """What the user is told of a guess. Raises the question, if the user must decide."""
    rivals, message = guess.rivals, guess.chose
    if rivals and rivals.own and guess.matters:
        options = [rivals.own, *rivals.options]
        raise OpenQuestion(rivals.choice, f"{guess.doubt}; choose one of", options)
    if rivals:
        for option in rivals.options:
            message += f". If {option.label}, set {rivals.choice} to {option.answer!r}"
    return Notice(code=guess.code, message=message, severity="warning" if guess.matters else "note")
