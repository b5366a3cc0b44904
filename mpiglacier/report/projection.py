"""A projection's summary in words and tables, for the terminal, the page and a CSV file."""

import numpy as np

from mpiglacier.dates import Calendar
from mpiglacier.report.tables import Table
from mpiglacier.storage.projection import Projection
from mpiglacier.units import Array
from mpiglacier.verification.projection import CAUSES, STATISTICS, Outlook
from mpiglacier.verification.scores import Summary

COLUMNS = {
    "sea_level_mm": ("sea level (mm)", 1.0),
    "mass_loss_gt": ("ice lost (Gt)", 1.0),
    "terminus_m": ("front (km)", 1e-3),
    "discharge_gt_per_yr": ("discharge (Gt/yr)", 1.0),
}

CANNOT_TELL = (
    "This is a projection, and not a prediction. The scenarios change only the keys that they set, "
    "so a table of climate leaves snowfall and surface melt as they were. ISMIP6's κ has skill for "
    "many glaciers over decades, and little for one. The bands leave out the errors of the model "
    "itself and, unless it was spread, of the bed."
)


def headline(summary: Summary) -> str:
    name, members = Calendar(summary["dated"]).name, summary["members"]
    others = max(len(summary["scenarios"]) - 1, 0)
    return (
        f"{members:,} member{'s' * (members > 1)} under a control and {others} "
        f"scenario{'s' * (others != 1)}, {name(summary['branch'])} to {name(summary['end'])}, "
        f"{summary['status'].replace('_', ' ')}."
    )


def answer(summary: Summary) -> list[str]:
    """The sentences that open the page."""
    last = {s["name"]: s["at"][-1] for s in summary["scenarios"]}
    if not last or "sea_level_mm" not in last["control"]:
        return []
    when, control = Calendar(summary["dated"]).name(summary["reached"]), last.pop("control")
    rises = {name: at["less_control"]["sea_level_mm"] for name, at in last.items()}
    ranked = sorted(
        (n for n in rises if rises[n]["median"] is not None), key=lambda n: rises[n]["median"]
    )
    ends = [f"{_interval(rises[n])} mm under {n}" for n in dict.fromkeys(ranked[:1] + ranked[-1:])]
    sentences = [f"By {when}, the control adds {_interval(control['sea_level_mm'])} mm to the sea."]
    if ends:
        between = f"from {ends[0]} to {ends[1]}" if len(ends) > 1 else ends[0]
        sentences[0] += f" Beyond that, the glacier adds {between}."
    return [f"{sentences[0]} Each figure is a median, with its 90 % interval.", CANNOT_TELL]


def _interval(own: Summary, scale: float = 1.0, largest: float = 0.0) -> str:
    """With three digits in the largest of its numbers, or of its column's."""
    if own["median"] is None:
        return "-"
    numbers = np.array([own[name] for name in STATISTICS[:3]]) * scale
    size = largest or abs(numbers).max() or 1.0
    form = f"z,.{max(2 - int(np.floor(np.log10(size))), 0)}f" if size > 1e-4 else "z.2e"
    return "{} ({} to {})".format(*(format(number, form) for number in numbers))


def summary_tables(summary: Summary) -> list[Table]:
    name, scenarios, tables = Calendar(summary["dated"]).name, summary["scenarios"], []
    for time, shares in enumerate(summary["spread"]):
        control = scenarios[0]["at"][time]
        rows = [control, *(s["at"][time]["less_control"] for s in scenarios[1:])]
        columns = {"": ["control", *(f"{s['name']} less control" for s in scenarios[1:])]}
        for key, (title, scale) in COLUMNS.items():
            if key in control:
                largest = max(abs(row[key][n] or 0) for row in rows for n in ("p05", "p95"))
                columns[title] = [_interval(row[key], scale, largest * scale) for row in rows]
        caption = f"At {name(shares['year'])}: medians, with 90 % intervals"
        tables.append(
            Table(caption, list(columns), [*map(list, zip(*columns.values(), strict=True))])
        )
    shared = [
        [name(shares["year"]), *(f"{shares[cause]:.0%}" for cause in CAUSES)]
        for shares in summary["spread"]
        if shares["scenario"] is not None
    ]
    caption = "Where the variance of the sea level less the control's comes from"
    tables.append(Table(caption, ["", "κ", "the scenario", "the glacier"], shared))
    return [table for table in (*tables, _accounts(scenarios)) if table.rows]


def _accounts(scenarios: list[Summary]) -> Table:
    terms = ("inflow", "melted", "calved", "storage", "storage_above_flotation")
    forms = dict.fromkeys(terms, ".4g") | {"residual_over_inflow": ".3%"}
    rows = [
        [
            scenario["name"],
            *(str(len(scenario[name])) for name in ("held_members", "lost_members")),
            *(
                "-" if budget[name] is None else format(budget[name], f)
                for name, f in forms.items()
            ),
        ]
        for scenario in scenarios
        if (budget := scenario["mass_budget"])
    ]
    header = ["", "held", "lost", *terms[:-1], "above flotation", "residual/inflow"]
    return Table("Members, and the mean member's budget since the branch (m³)", header, rows)


def plotted_years(projection: Projection) -> Array:
    """Each whole year of a long projection, which leaves the seasons out, or else each output."""
    years = projection["year"]
    if not years.size or np.ptp(years) < 20:
        return years
    step = 10.0 ** max(np.ceil(np.log10(np.ptp(years) / 1000)), 0)
    return np.union1d(np.arange(np.ceil(years[0] / step) * step, years[-1], step), years[[0, -1]])


def csv_columns(projection: Projection) -> tuple[list[str], Array, dict[str, Array]]:
    """The scenario, the year and the other columns of a row for each scenario and time."""
    if not projection.lengths["time"]:
        return [], np.empty(0), {}
    years = plotted_years(projection)
    outlook, columns = Outlook(projection, years), {}
    for suffix, scenarios in (("", outlook.own), ("_less_control", outlook.less_control)):
        for key in scenarios[0]:
            for i, statistic in enumerate(STATISTICS):
                values = np.concatenate([scenario[key][i] for scenario in scenarios])
                columns[f"{key}{suffix}_{statistic}"] = values
    for cause, shares in zip(CAUSES, outlook.shares.T, strict=True):
        columns[f"share_of_{cause}"] = np.tile(shares, len(outlook.names))
    return (
        np.repeat(outlook.names, years.size).tolist(),
        np.tile(years, len(outlook.names)),
        columns,
    )
