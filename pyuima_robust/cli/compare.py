"""``pyuima compare``."""

from pathlib import Path
from typing import Any

import click

from pyuima_robust.cli.options import load, model_options, search_arguments
from pyuima_robust.errors import YuimaError


@click.command()
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False), required=False)
@model_options
def compare(file: Path | None, joint: bool, **options: Any) -> None:
    """Python's qmle beside R's yuima. Exits with 1 if they disagree.

    Without FILE, both fit a simulated mean-reverting path.
    """
    from pyuima_robust.bridge import comparison
    from pyuima_robust.objects.set_model import setModel
    from pyuima_robust.simulation.simulate import simulate

    search = search_arguments(options)
    if file is not None:
        yuima = load(file, options)
    elif given := [name for name, value in options.items() if value and name not in search]:
        raise YuimaError(f"--{given[0].replace('_', '-')} describes a FILE, and none was given.")
    else:
        model = setModel("a*(mu - x)", "s*(1 + x^2)^g")
        truth = {"a": 2, "mu": 1, "s": 0.5, "g": 0.3}
        yuima = simulate(model, Terminal=10, n=2000, xinit=1, true_parameter=truth, seed=1)
    result = comparison.compare(yuima, joint=joint, **search)
    click.echo(f"{yuima!r}\n\n{result!r}")
    if not result.agree:
        raise SystemExit(1)
