"""The errors and the warning that gofjax raises on purpose."""

import difflib
from collections.abc import Iterable


class GofjaxError(Exception):
    """The work could not be done. The message names the cause and the remedy."""


class InputError(GofjaxError, ValueError):
    """The data, an option or a job is not acceptable as given."""


class GofjaxWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence offering the known name nearest to ``word``, or nothing if none is near."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), names, n=1)
    return f" Did you mean {names[near[0]]!r}?" if near else ""
