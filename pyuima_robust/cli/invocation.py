"""A command as it was typed: check it, and write it again with a remedy in it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import click

from pyuima_robust.cli.quoting import command_line
from pyuima_robust.errors import YuimaError

_OF_ONE_FIT = ("pool", "origin", "joint", "save", "report", "outliers", "outlier_kind", "local")


class Invocation:
    def __init__(
        self, parent: click.Context, name: str, command: click.Command, arguments: list[str]
    ) -> None:
        self._name, self._command = name, command
        context = click.Context(command, parent, resilient_parsing=True)
        self._typed, _, self._order = command.make_parser(context).parse_args(list(arguments))

    def refuse_repeats(self) -> None:
        """click would take the last of ``--column a --column b`` in silence."""
        for option, count in Counter(self._order).items():
            if count == 1 or not isinstance(option, click.Option) or option.multiple:
                continue
            if option.secondary_opts or not option.is_flag:
                spelling = " or ".join(option.opts + option.secondary_opts)
                raise YuimaError(f"{spelling} was given {count} times, and takes one value.")

    def can_follow(self, remedy: Mapping[str, Any]) -> bool:
        """Whether the command has each option, for one value. A list of candidates is the user's own."""
        known = {parameter.name: parameter for parameter in self._command.params}
        lists = ("where", "na")
        needed = (name for name in remedy if name != "by")
        return all(name in known and (name in lists or not known[name].multiple) for name in needed)

    def offer(self, heading: str, remedy: Mapping[str, Any]) -> str:
        """Lines to paste. Several series can be fitted in three ways, and each gets its line."""
        one = {name: value for name, value in remedy.items() if name != "by"}
        if "by" not in remedy:
            return f"{heading}:\n  {self._with_remedy(one)}"
        if not self._can_fit_each():
            return f"To read one of the series:\n  {self._with_remedy(one)}"
        where = {name: label for name, label in one["where"].items() if name not in remedy["by"]}
        each = {**one, "where": where, "by": remedy["by"]}
        ways = [{**each, **dict.fromkeys(_OF_ONE_FIT)}, {**each, "pool": True}, one]
        lines = "".join(f"\n  {self._with_remedy(way)}" for way in ways)
        return f"To fit each series, all of them together, or one:{lines}"

    def _can_fit_each(self) -> bool:
        from pyuima_robust.analysis.spans import PERIODS

        typed = {parameter.name for parameter in self._order}
        periods = "by" in typed and set(self._typed["by"]) & set(PERIODS)
        return self._name == "fit" and not (periods or typed & {"window", "step"})

    def _with_remedy(self, remedy: Mapping[str, Any]) -> str:
        """A line to paste. ``remedy`` holds arguments of ``read_data``, or the command's own options."""
        given = {p.name: self._typed[p.name] for p in self._order if p.name in self._typed}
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
        known = {parameter.name: parameter for parameter in self._command.params}
        names = sorted(given, key=lambda name: isinstance(known[name], click.Option))
        words = [word for name in names for word in _words(known[name], given[name])]
        return command_line(["pyuima", self._name, *words])


def _words(parameter: click.Parameter, value: Any) -> Iterator[str]:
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
