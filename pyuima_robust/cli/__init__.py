"""The ``pyuima`` command. Each subcommand imports what it computes with only when it runs.

May use: every other package.
"""

from typing import Any

import click

from pyuima_robust.cli.changes import changes
from pyuima_robust.cli.compare import compare
from pyuima_robust.cli.demo import demo
from pyuima_robust.cli.doctor import doctor
from pyuima_robust.cli.fit import fit
from pyuima_robust.cli.forecast import forecast
from pyuima_robust.cli.invocation import Invocation
from pyuima_robust.cli.output import write_any_text
from pyuima_robust.cli.replicate import replicate
from pyuima_robust.cli.select import select
from pyuima_robust.errors import YuimaError, collected_warnings
from pyuima_robust.version import __version__


class _BadInput(click.ClickException):
    exit_code = 2


class _Group(click.Group):
    """Shows our warnings and errors as plain lines on standard error."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        write_any_text()
        return super().main(*args, **kwargs)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name and command and not ctx.resilient_parsing:
            ctx.obj = Invocation(ctx, name, command, rest)
            ctx.obj.refuse_repeats()
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        with collected_warnings() as messages:
            try:
                result = super().invoke(ctx)
            except YuimaError as error:
                raise _BadInput(_with_command(error, ctx.obj)) from None
            finally:
                for message in dict.fromkeys(messages):
                    click.echo(f"Warning: {message}", err=True)
        if messages:
            _offer_a_command(messages, ctx.obj)
        return result


def _offer_a_command(messages: list[str], invocation: Invocation) -> None:
    """Print the command that follows the warnings' advice. Advice on reading the file comes first."""
    from pyuima_robust.io.doubts import remedy_of
    from pyuima_robust.objects.doubt import Advice

    on_reading = [one for one in messages if type(one) is Advice]
    if (remedy := remedy_of(on_reading or messages)) and invocation.can_follow(remedy):
        heading = (
            "To follow this advice on reading the file" if on_reading else "To refit as advised"
        )
        click.echo(invocation.offer(heading, remedy), err=True)


def _with_command(error: YuimaError, invocation: Invocation) -> str:
    """The error's message. Where one reading of the file is likeliest, it ends with that command."""
    from pyuima_robust.io.doubts import Doubts

    if not isinstance(error, Doubts):
        return str(error)
    return f"{error.text}\n{invocation.offer('The likeliest reading is', error.remedy)}"


@click.group(
    cls=_Group,
    commands=[demo, fit, forecast, select, changes, replicate, compare, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pyuima-robust")
def main() -> None:
    """Fit volatility models as R's yuima does, or robustly to jumps and spikes."""
