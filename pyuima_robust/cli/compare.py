"""``pyuima compare``."""

from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.help import GroupedCommand
from pyuima_robust.cli.options import joint_option, load, model_options, search_arguments
from pyuima_robust.errors import YuimaError, collected_warnings, warn


@click.command(cls=GroupedCommand)
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False), required=False)
@model_options
@joint_option
def compare(file: Path | None, joint: bool, **options: Any) -> None:
    """Python's qmle beside R's yuima. Exits with 1 if they disagree.

    Without FILE, both fit a simulated mean-reverting path. A yuima object saved in R is fitted as
    it is, unless options describe other data or another model.
    """
    from pyuima_robust.bridge import comparison
    from pyuima_robust.objects.set_model import setModel
    from pyuima_robust.simulation.simulate import simulate

    search = search_arguments(options)
    given = [name for name, value in options.items() if value and name not in search]
    if file is not None:
        yuima = (not given and _saved_object(file)) or load(file, options)
    elif given:
        raise YuimaError(f"--{given[0].replace('_', '-')} describes a FILE, and none was given.")
    else:
        model = setModel("a*(mu - x)", "s*(1 + x^2)^g")
        truth = {"a": 2, "mu": 1, "s": 0.5, "g": 0.3}
        yuima = simulate(model, Terminal=10, n=2000, xinit=1, true_parameter=truth, seed=1)
    result = comparison.compare(yuima, joint=joint, **search)
    click.echo(f"{yuima!r}\n\n{result!r}")
    if not result.agree:
        raise SystemExit(1)


def _saved_object(file: Path) -> Any:
    """The one yuima object with a model and data that an R file holds, or else None."""
    from pyuima_robust.io.rds import read_rds
    from pyuima_robust.objects.yuima import Yuima

    if file.suffix.lower() not in (".rds", ".rda", ".rdata"):
        return None
    with collected_warnings() as notes:
        try:
            saved = read_rds(file)
        except YuimaError:
            return None
    objects = saved.values() if isinstance(saved, dict) else [saved]
    found = [one for one in objects if isinstance(one, Yuima) and one.model and one.data]
    if len(found) != 1:
        return None
    for note in notes:
        warn(note)
    return found[0]
