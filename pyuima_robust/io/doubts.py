"""Raise all of a file's doubts at once.

Each doubt's remedy is tried, which uncovers the next. So a reading that is proposed is known to
work. None is proposed while any doubt is the user's own choice.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from pyuima_robust.errors import YuimaError, collected_warnings, warn
from pyuima_robust.objects.doubt import Advice, Choice, Doubt

T = TypeVar("T")

_MOST_ATTEMPTS = 8


class Doubts(YuimaError):
    """All that a file leaves open, where one reading is clearly the likeliest.

    Attributes:
        text: The doubts, without the sentence that proposes the reading.
        remedy: The arguments of ``read_data`` with which the file was read in the end.
    """

    text: str
    remedy: dict[str, Any]


def without_doubt(read: Callable[[dict[str, Any]], T], options: dict[str, Any]) -> T:
    """What ``read`` gives with these arguments of ``read_data``, or an error with every doubt."""
    messages: list[str] = []
    remedy: dict[str, Any] = {}
    working: tuple[str, dict[str, Any]] | None = None
    needs_a_choice = False
    for _ in range(_MOST_ATTEMPTS):
        with collected_warnings() as notes:
            try:
                result, failure = read(with_remedy(options, remedy)), None
            except YuimaError as error:
                failure = error
        if failure is None and not messages:
            for note in dict.fromkeys(notes):
                warn(note)
            return result
        if failure is None:  # The warnings' advice is taken too, as long as the file still reads.
            working = _numbered(messages), remedy
            messages += [note for note in notes if isinstance(note, Advice)]
            more = remedy_of(notes)
        else:
            messages.append(str(failure))
            needs_a_choice |= isinstance(failure, Choice)
            more = failure.remedy if isinstance(failure, Doubt) else {}
        tried, remedy = remedy, with_remedy(remedy, more)
        if remedy == tried:
            break
    if working is None:
        raise YuimaError(_numbered(messages))
    text, remedy = working
    if needs_a_choice:
        raise YuimaError(text)
    reading = "One of the series is read with" if "by" in remedy else "The likeliest reading has"
    doubts = Doubts(f"{text}\n{reading} {_as_arguments(options, remedy)}.")
    doubts.text, doubts.remedy = text, remedy
    raise doubts


def with_remedy(options: Mapping[str, Any], remedy: Mapping[str, Any]) -> dict[str, Any]:
    """``where``, ``na`` and ``by`` add to what was given. Any other argument replaces it."""
    merged = {**options, **remedy}
    if options.get("where") and "where" in remedy:
        merged["where"] = {**options["where"], **remedy["where"]}
    for name in ("na", "by"):
        if options.get(name) and name in remedy:
            merged[name] = list(dict.fromkeys([*options[name], *remedy[name]]))
    return merged


def remedy_of(notes: Iterable[str]) -> dict[str, Any]:
    """The arguments that follow the advice among these warnings."""
    remedy: dict[str, Any] = {}
    for note in notes:
        if isinstance(note, Advice):
            remedy = with_remedy(remedy, note.remedy)
    return remedy


def _numbered(messages: list[str]) -> str:
    messages = list(dict.fromkeys(messages))
    if len(messages) == 1:
        return messages[0]
    lines = [f"{k}. {message}" for k, message in enumerate(messages, 1)]
    return "\n".join([f"The file leaves {len(lines)} things open.", *lines])


def _as_arguments(options: Mapping[str, Any], remedy: Mapping[str, Any]) -> str:
    merged = with_remedy(options, remedy)
    changed = (name for name in remedy if name != "by" and merged[name] != options.get(name))
    return ", ".join(f"{name}={merged[name]!r}" for name in changed)
