"""The command's reference, as Markdown, from its own options."""

import inspect
import re

import click

from pyuima_robust.cli import main
from pyuima_robust.cli.options import file_options


def _context(command: click.Command) -> click.Context:
    """Under the group, since a command keeps the names of --help that it first meets."""
    return click.Context(command, click.Context(main, **main.context_settings))


def escaped(text):
    """Help is plain text. Its flags and its quoted commands become code, and nothing else is markup."""
    text = re.sub(r"([\\*_<|$\[])", r"\\\1", " ".join(text.split()))
    return re.sub(r"`([^`]*)`|(?<![\w-])--[a-z-]+", lambda code: f"`{code[1] or code[0]}`", text)


def paragraph(text):
    """click leaves one that opens with a backspace unwrapped, and those are examples."""
    if not text.startswith("\b"):
        return escaped(text)
    return f"```sh\n{inspect.cleandoc(text[1:])}\n```"


def rows(command):
    context = _context(command)
    options = [one for one in command.params if isinstance(one, click.Option)]
    return [record for one in options if (record := one.get_help_record(context))]


def table(records):
    if not records:
        return ""
    lines = [["Option", "Meaning"], ["---", "---"]]
    lines += [["`{}`".format(flag.replace("|", r"\|")), escaped(text)] for flag, text in records]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def reference():
    shared = rows(click.command()(file_options(lambda: None)))
    parts = [table(rows(main))]
    for name, command in main.commands.items():
        usage = " ".join(command.collect_usage_pieces(_context(command)))
        parts += [f"## pyuima {name}", f"```text\npyuima {name} {usage}\n```"]
        parts += map(paragraph, inspect.cleandoc(command.help).split("\n\n"))
        own = rows(command)
        if set(shared) <= set(own):
            parts.append("It takes [the shared options](#shared-options), and these:")
            own = [record for record in own if record not in shared]
        parts.append(table(own))
    return "\n\n".join([*parts, "## Shared options", table(shared)])
