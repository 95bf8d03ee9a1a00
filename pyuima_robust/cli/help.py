"""Help in which a command's options are grouped by purpose."""

import click

# An option that is in no group is the command's own, and is listed first.
_GROUPS = {
    "Which series": "column log returns where by pool origin across first last",
    "Its times": "delta time_unit time no_time tz max_gap every repeats gaps",
    "The model": "diffusion drift covariates start lower upper fixed",
    "The estimator": "estimator lam volatility cov_type transition observation_noise joint",
    "Rolling fits": "window step",
    "What to write": "as_json save report plot outliers outlier_kind outlier_method local",
    "If the file is misread": "na decimal dayfirst encoding sheet table skip",
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (one for one in self.get_params(ctx) if isinstance(one, click.Option))
        records = {one.name: found for one in options if (found := one.get_help_record(ctx))}
        groups = {
            title: [records.pop(name) for name in names.split() if name in records]
            for title, names in _GROUPS.items()
        }
        for title, rows in {"Options": list(records.values()), **groups}.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
