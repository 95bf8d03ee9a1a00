"""A command's words as a line to paste."""

import os
import re
import shlex
from collections.abc import Sequence

_BARE = re.compile(r"[\w/\\:=+][\w/\\:=+.-]*|--[\w=-]+", re.ASCII)
# Within double quotes, cmd.exe and PowerShell each give some of these a meaning of its own.
_READ_DIFFERENTLY = re.compile(r'[$`"%“”„]|\\$')


def command_line(words: Sequence[str], windows: bool = os.name == "nt") -> str:
    """The words, quoted for the shell. On Windows one line serves cmd.exe and PowerShell if it can."""
    if not windows:
        return shlex.join(words)
    in_cmd = " ".join(word if _BARE.fullmatch(word) else _for_cmd(word) for word in words)
    if not any(_READ_DIFFERENTLY.search(word) for word in words if not _BARE.fullmatch(word)):
        return in_cmd
    in_powershell = " ".join(
        word if _BARE.fullmatch(word) else _for_powershell(word) for word in words
    )
    return f"in cmd.exe:     {in_cmd}\n  in PowerShell:  {in_powershell}"


def _for_cmd(word: str) -> str:
    """cmd.exe expands %NAME% even within quotes, so each % stands outside them, behind a caret."""
    # The program's own parser halves the backslashes that stand before a quote.
    parts = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def _for_powershell(word: str) -> str:
    return "'{}'".format(re.sub("['‘’‚‛]", r"\g<0>\g<0>", word))
