"""Raise all of a file's doubts at once.

Each doubt's remedy is tried, which uncovers the next. So the advice is known to read the file.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from pyuima_robust.errors import YuimaError, collected_warnings, warn
from pyuima_robust.objects.doubt import Advice, Doubt

T = TypeVar("T")

_MOST_ATTEMPTS = 8


class Doubts(YuimaError):
    """``text`` tells of them, and ``remedy`` holds the arguments with which the file was read."""

    text: str
    remedy: dict[str, Any]


def without_doubt(read: Callable[[dict[str, Any]], T], options: dict[str, Any]) -> T:
    """What ``read`` gives with these arguments of ``read_data``, or an error with every doubt."""
    messages: list[str] = []
    remedy: dict[str, Any] = {}
    working: tuple[str, dict[str, Any]] | None = None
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
            more = failure.remedy if isinstance(failure, Doubt) else {}
        tried, remedy = remedy, with_remedy(remedy, more)
        if remedy == tried:
            break
    if working is None:
        raise YuimaError(_numbered(messages))
    text, remedy = working
    doubts = Doubts(f"{text}\nThe likeliest reading has {_as_arguments(options, remedy)}.")
    doubts.text, doubts.remedy = text, remedy
    raise doubts


def with_remedy(options: Mapping[str, Any], remedy: Mapping[str, Any]) -> dict[str, Any]:
    """``where`` and ``na`` add to what was given. Any other argument replaces it."""
    merged = {**options, **remedy}
    if options.get("where") and "where" in remedy:
        merged["where"] = {**options["where"], **remedy["where"]}
    if options.get("na") and "na" in remedy:
        merged["na"] = list(dict.fromkeys([*options["na"], *remedy["na"]]))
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
    shown = {name: merged[name] for name in remedy if merged[name] != options.get(name)}
    return ", ".join(
        f"{name}={value if isinstance(value, Fraction) else repr(value)}"
        for name, value in shown.items()
    )
