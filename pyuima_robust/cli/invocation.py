"""A command as it was typed: check it, and write it again with a remedy in it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import click

from pyuima_robust.cli.options import FOR_ONE_FIT, splits_by_time
from pyuima_robust.cli.quoting import command_line
from pyuima_robust.errors import YuimaError


class Invocation:
    """A subcommand with its arguments, as text that click has split but not yet converted."""

    def __init__(
        self, parent: click.Context, name: str, command: click.Command, arguments: list[str]
    ) -> None:
        self._name = name
        self._parameters = {parameter.name: parameter for parameter in command.params}
        context = click.Context(command, parent, resilient_parsing=True)
        values, _, self._in_order = command.make_parser(context).parse_args(list(arguments))
        self._typed = {one.name: values[one.name] for one in self._in_order if one.name in values}

    def refuse_repeats(self) -> None:
        """click would take the last of ``--column a --column b`` in silence."""
        for option, count in Counter(self._in_order).items():
            if count == 1 or not isinstance(option, click.Option) or option.multiple:
                continue
            if option.secondary_opts or not option.is_flag:
                spelling = " or ".join(option.opts + option.secondary_opts)
                raise YuimaError(f"{spelling} was given {count} times, and takes one value.")

    def can_follow(self, remedy: Mapping[str, Any]) -> bool:
        """Whether the command has an option for each part of the remedy.

        It must not replace a list that the user chose, such as the candidates of ``select``.
        """
        # The remedy's ``where`` and ``na`` add to the user's, and ``by`` is offered only if it can be.
        replaced = remedy.keys() - {"where", "na", "by"}
        return all(
            name in self._parameters and not self._parameters[name].multiple for name in replaced
        )

    def offer(self, heading: str, remedy: Mapping[str, Any]) -> str:
        """Lines to paste. Several series can be fitted in three ways, and each gets its line."""
        one = {name: value for name, value in remedy.items() if name != "by"}
        if "by" not in remedy:
            return f"{heading}:\n  {self._with_remedy(one)}"
        if "pool" not in self._parameters or splits_by_time(self._typed):
            return f"To read one of the series:\n  {self._with_remedy(one)}"
        where = {name: label for name, label in one["where"].items() if name not in remedy["by"]}
        every = {**one, "where": where, "by": remedy["by"]}
        ways = [{**every, **dict.fromkeys(FOR_ONE_FIT)}, {**every, "pool": True}, one]
        lines = "".join(f"\n  {self._with_remedy(way)}" for way in ways)
        return f"To fit each series, all of them together, or one:{lines}"

    def _with_remedy(self, remedy: Mapping[str, Any]) -> str:
        """A line to paste. ``remedy`` holds arguments of ``read_data``, or the command's own options."""
        given = dict(self._typed)
        for name, value in remedy.items():
            if name == "time":
                given["no_time"] = value is False
                value = ",".join(value) if isinstance(value, list) else value or None
            elif name == "where":
                kept = [c for c in given.get(name, []) if c.partition("=")[0].strip() not in value]
                value = [*kept, *(f"{column}={label}" for column, label in value.items())]
            elif name in ("na", "by"):
                value = [*given.get(name, []), *value]
            given[name] = value
        # The file comes first, and the options after it.
        names = sorted(given, key=lambda name: isinstance(self._parameters[name], click.Option))
        words = [word for name in names for word in _words(self._parameters[name], given[name])]
        return command_line(["pyuima", self._name, *words])


def _words(parameter: click.Parameter, value: Any) -> Iterator[str]:
    """The words of a command line that give the parameter this value."""
    if value is None:
        return
    if not isinstance(parameter, click.Option):
        yield str(value)
    elif parameter.is_flag:
        yield from parameter.opts[:1] if value else parameter.secondary_opts[:1]
    else:
        for text in map(str, value if parameter.multiple else [value]):
            option = parameter.opts[0]
            yield from [f"{option}={text}"] if text.startswith("-") else [option, text]
