"""A summary as captioned tables of text, for the terminal and for the page."""

import itertools
from typing import NamedTuple

import numpy as np

from mpiglacier.dates import Calendar
from mpiglacier.report.view import even_indices
from mpiglacier.verification.budget import BUDGET
from mpiglacier.verification.scores import Summary, rms

MOST_ROWS = 8
"""A longer list of analyses is given as one root mean square."""

MOST_LEADS = 14

SCORES = {
    "cases": ("cases", "d"),
    "rmse": ("RMSE", ",.0f"),
    "bias": ("bias", "+,.0f"),
    "crps": ("CRPS", ",.0f"),
    "spread": ("spread", ",.0f"),
    "spread_over_error": ("spread/error", ".2f"),
    "coverage": ("in 90 %", ".0%"),
}
BASELINES = {"persistence_rmse": ("persistence", ",.0f"), "seasonal_rmse": ("seasonal", ",.0f")}
SERIES = {
    "relative_rmse": ("relative", ".1%"),
    "correlation": ("r", ".2f"),
    "spread_over_error": ("spread/error", ".2f"),
    "coverage": ("in 90 %", ".0%"),
}
SIMPLE_SERIES = {"past_mean": "past mean", "front_line": "line in the front"}


class Table(NamedTuple):
    """A table whose cells are already formatted. The header may be empty."""

    caption: str
    header: list[str]
    rows: list[list[str]]


def headline(summary: Summary) -> str:
    """The opening sentences: the run's size, span and status, and its last terminus."""
    name, members = Calendar(summary["dated"]).name, summary["members"]
    span = f"{name(summary['start'])} to {name(summary['end'])}"
    text = (
        f"{members:,} member{'s' * (members > 1)}, {span}, {summary['status'].replace('_', ' ')}."
    )
    if last := summary["last_terminus"]:
        spread = f" ± {last['spread']:,.0f}" if members > 1 else ""
        text += (
            f" On {name(summary['reached'])}"
            if summary["dated"]
            else f" At {name(summary['reached'])}"
        )
        text += f" the front stands at x = {last['mean']:,.0f}{spread} m."
    return text


def listed_leads(summary: Summary) -> dict[str, Summary]:
    """The scores by lead, thinned evenly to as many as a table or a figure can show."""
    leads = summary["leads"]
    return {f"{leads[i]['days']:g} days": leads[i] for i in even_indices(len(leads), MOST_LEADS)}


def summary_tables(summary: Summary) -> list[Table]:
    """Every table that has something to show for this run."""
    name, against = Calendar(summary["dated"]).name, f"against the {summary['scored_against']}"
    since = f", from {name(summary['scored_since'])}" if summary["scored_since"] is not None else ""
    first = ", without the first cycle" if summary["scored_against"] == "truth" else ""
    stages = {stage.replace("_", " "): scores for stage, scores in summary["terminus"].items()}
    leads = listed_leads(summary)
    surfaces, speeds = _error_rows(summary, "surface", ".1f"), _error_rows(summary, "speed", ".1%")
    lines = _error_rows(summary, "front", ",.0f") if "front" in summary else []
    of_maps = "against the observations" if "front" in summary else against
    tables = [
        _score_table(f"Terminus at the analyses (m), {against}{since}{first}", stages, SCORES),
        _score_table(
            f"Free forecasts of the terminus (m){since}, and the RMSE of two simple ones",
            leads,
            SCORES | BASELINES | ({"lost": ("lost", ",d")} if summary["lost_forecasts"] else {}),
        ),
        _ratio_table(leads),
        *(_series_table(series, Calendar(summary["dated"])) for series in summary["series"]),
        Table(
            "Rank histograms: the share of cases (%) in each tenth of the ensemble, landward first",
            [],
            [
                [lead, *(f"{100 * n / s['cases']:.0f}" for n in s["rank_histogram"])]
                for lead, s in leads.items()
            ],
        ),
        Table("RMS distance from the mapped fronts (m)", ["", "before", "after"], lines),
        Table(f"Surface RMS error (m), {of_maps}", ["", "before", "after"], surfaces),
        Table("Speed error before the analysis", ["", "RMS", "largest"], speeds),
        _parameter_table(summary),
        Table(
            "Observations",
            [],
            [
                [f"{kind}: {flag}", f"{count:,}"]
                for kind, flags in summary["observations"].items()
                for flag, count in flags.items()
            ],
        ),
        _budget_table(summary["mass_budget"]),
    ]
    return [table for table in tables if table.rows]


def as_text(summary: Summary, opening: str, tables: list[Table]) -> str:
    """A whole summary as the terminal shows it."""
    blocks = [f"{summary['title']}: {opening}"]
    blocks += [f"Warning: {warning}" for warning in summary["warnings"]]
    return "\n\n".join([*blocks, *map(table_text, tables)])


def table_text(table: Table) -> str:
    """One table as text in aligned columns."""
    lines = [table.header, *table.rows] if table.header else table.rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join([table.caption, *(f"  {'  '.join(line)}".rstrip() for line in padded)])


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _score_table(
    caption: str, cases: dict[str, Summary], columns: dict[str, tuple[str, str]]
) -> Table:
    rows = [
        [label, *(_cell(scores[key], form) for key, (_, form) in columns.items())]
        for label, scores in cases.items()
    ]
    return Table(caption, ["", *(title for title, _ in columns.values())], rows)


def ratio_text(ratio: Summary | None) -> str:
    """A ratio of errors, with its interval if it has one."""
    if not ratio:
        return "-"
    ends = "" if ratio["low"] is None else f" ({ratio['low']:.2f} to {ratio['high']:.2f})"
    return f"{ratio['value']:.2f}{ends}"


def _ratio_table(leads: dict[str, Summary]) -> Table:
    rows = [
        [label, f"{s['mean_days']:.1f}", *map(ratio_text, ratios)]
        for label, s in leads.items()
        if any(ratios := [s["persistence_ratio"], s["seasonal_ratio"]])
    ]
    caption = "Their RMSE over that of each simple forecast (90 % interval): below 1 is better"
    return Table(caption, ["", "days scored", "persistence", "seasonal"], rows)


def standing(series: Summary) -> str:
    """How far a record is a test of the run. The level of one that was scaled to suit it is not."""
    if series["share"] != 1:
        scaled = f"the table's times {series['share']:g}"
        return f"{scaled}, {'assimilated' if series['assimilated'] else 'variations held out'}"
    return "assimilated" if series["assimilated"] else "held out"


def _series_table(series: Summary, calendar: Calendar) -> Table:
    """One record of speed or discharge: a row for each of the model's stages and each baseline."""
    form = ",.2f" if series["quantity"] == "discharge" else ",.0f"
    columns = {"rmse": ("RMSE", form), "bias": ("bias", f"+{form}")} | SERIES
    rows = [
        [
            SIMPLE_SERIES.get(label, label),
            *(_cell(scores.get(key), form) for key, (_, form) in columns.items()),
            *(ratio_text(scores.get(f"{name}_ratio")) for name in SIMPLE_SERIES),
        ]
        for label, scores in (series["model"] | series["baselines"]).items()
    ]
    caption = (
        f"{series['quantity'].capitalize()} at x = {series['x']:,.0f} m ({series['unit']}), "
        f"{standing(series)}: {series['cases']} monthly "
        f"median{'s' * (series['cases'] > 1)} from {calendar.name(series['first'])}"
    )
    if series["fitted_until"] is not None:
        caption += f", with baselines fitted up to {calendar.name(series['fitted_until'])}"
    header = ["", *(title for title, _ in columns.values())]
    header += ["RMSE/mean's (90 %)", "RMSE/line's (90 %)"]
    return Table(caption, header, rows)


def _error_rows(summary: Summary, part: str, form: str) -> list[list[str]]:
    """A row of errors for each analysis, or one row of their RMS if there are many."""
    name = Calendar(summary["dated"]).name
    rows = {name(errors["year"]): list(errors.values())[1:] for errors in summary[part]}
    if len(rows) > MOST_ROWS:
        rows = {f"over {len(rows)} analyses": [*map(rms, np.transpose([*rows.values()]))]}
    return [[label, *(format(value, form) for value in values)] for label, values in rows.items()]


def _parameter_table(summary: Summary) -> Table:
    """The estimated parameters. A field with many knots gets one row, of their means."""
    rows = []
    for key, group in itertools.groupby(summary["parameters"], lambda p: p["key"]):
        knots = list(group)
        if len(knots) > MOST_ROWS:
            rows.append([f"{key}, over {len(knots)} knots", *_estimate_cells(knots)])
            continue
        for p in knots:
            label = key if p["x"] is None else f"{key} at {p['x']:,.0f} m"
            rows.append([label, *_estimate_cells([p])])
    twin = summary["scored_against"] == "truth"
    return Table("Estimated parameters", ["", "prior", "final", *["truth"] * twin], rows)


def _estimate_cells(knots: list[Summary]) -> list[str]:
    """The prior, the final estimate and any truth, each averaged over some knots."""

    def mean(values: list[float]) -> str:
        value = np.mean(values)
        return format(value, ",.0f" if abs(value) >= 100 else ".3g")

    cells = [
        " ± ".join(mean([p[stage][moment] for p in knots]) for moment in ("mean", "spread"))
        for stage in ("prior", "final")
    ]
    return cells if knots[0]["truth"] is None else [*cells, mean([p["truth"] for p in knots])]


def _budget_table(budget: Summary | None) -> Table:
    """The change in volume, on the same line as the terms that explain it."""
    caption = "Mass budget of the mean member"
    if not budget:
        return Table(caption, [], [])
    volumes = {name: budget[name] for name in BUDGET}
    if correction := budget["flux_correction"]:
        volumes |= {"melted": budget["melted"] - correction, "false melt": correction}
    volumes["storage"] = budget["storage"]
    if budget["storage_above_flotation"] is not None:
        volumes["above flotation"] = budget["storage_above_flotation"]
    unit = "m³ per m of width" if budget["per_metre_of_width"] else "m³"
    cells = [*(f"{v:.4g}" for v in volumes.values()), _cell(budget["residual_over_inflow"], ".3%")]
    return Table(caption, ["", *volumes, "residual/inflow"], [[unit, *cells]])
