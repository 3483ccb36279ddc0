"""The errors that railsim reports to people rather than as tracebacks."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""

    @classmethod
    def at(cls, *parts: object) -> "InputError":
        """Join file, place and cause, leaving out those that are unknown."""
        return cls(": ".join(str(part) for part in parts if part))


class StrategyError(RuntimeError):
    """Raised by a strategy that cannot give a plan. The decision records the message, with no traceback."""


def suggest(word: str, choices: Iterable[str], *, listed: int = 12) -> str:
    """The end of a message about an unknown name: the nearest choice, or all of them if they are few."""
    options = list(choices)
    folded = {option.casefold(): option for option in options}
    if near := get_close_matches(word.casefold(), folded, n=1):
        return f"; did you mean {folded[near[0]]!r}?"
    return f"; choose from {', '.join(options)}" if 0 < len(options) <= listed else ""
