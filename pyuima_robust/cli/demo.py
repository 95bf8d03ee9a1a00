"""``pyuima demo``."""

import click

from pyuima_robust.errors import collected_warnings


@click.command()
@click.option("--seed", default=1, show_default=True, help="Seeds the path and the spikes.")
def demo(seed: int) -> None:
    """The paper's spike example, three estimators side by side."""
    import pandas as pd

    from pyuima_robust.estimation.gaussian import qmle
    from pyuima_robust.estimation.qmle_robust import qmleRobust
    from pyuima_robust.objects.display import equations
    from pyuima_robust.objects.set_model import setModel
    from pyuima_robust.simulation.simulate import simulate
    from pyuima_robust.simulation.spikes import add_spikes

    truth = {"theta1": -2.0, "theta2": 3.0, "theta3": 0.0}
    volatility = "exp((theta1*cos(2*pi*t) + theta2*sin(2*pi*t) + theta3*cos(4*pi*t))/2)"
    model = setModel(diffusion=volatility)
    clean = simulate(model, n=5000, true_parameter=truth, seed=seed)
    spiked = add_spikes(clean, prob=0.01, sd=1, seed=seed)
    with collected_warnings():  # It would warn of the outliers, whose effect the table shows.
        gaussian = qmle(spiked)
    fits = {
        "Gaussian": gaussian,
        "density-power": qmleRobust(spiked, divergence="density-power"),
        "Hölder": qmleRobust(spiked),
    }
    rows = {"truth": [f"{value:.3f}{'':8}" for value in truth.values()]}
    for name, fit in fits.items():
        rows[name] = [f"{x:.3f} ({se:.3f})" for x, se in zip(fit.coef, fit.se, strict=True)]
    count = (clean.data.values != spiked.data.values).sum()
    click.echo(
        f"{equations(model)[0]}\n5000 steps, with {count} observations spiked by N(0, 1) noise.\n"
    )
    click.echo(pd.DataFrame(rows, index=list(truth)).T.to_string(col_space=16))
    click.echo("\nStandard errors are in brackets. The robust fits use lam = 0.2.")
