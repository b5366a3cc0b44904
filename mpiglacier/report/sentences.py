"""The three sentences that open the report: the front, the flow, and how far to trust them."""

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report.view import KM, Flow, View, envelope
from mpiglacier.verification.scores import Summary

RIVALS = {
    "past_mean": "the past mean",
    "front_line": "a straight line in the front",
    "persistence": "a front that stays where it is",
    "seasonal": "a front that follows its past seasons",
}


def answer(view: View) -> list[str]:
    if view.years.size < 2:
        return []
    if not view.has_terminus:
        return [_size(view), _trust(view.summary)]
    return [_front(view), _flow(view), _trust(view.summary)]


def _size(view: View) -> str:
    area, volume = (envelope(view.result[name][[0, -1]]).mean for name in ("ice_area", "volume"))
    first, last = map(view.calendar.name, view.years[[0, -1]])
    return (
        f"From {first} to {last} the ice's area of {amount(area[0] / KM**2)} km² changed by "
        f"{np.diff(area)[0] / KM**2:+.3g} km², and its volume of {amount(volume[0] / KM**3)} km³ "
        f"by {np.diff(volume)[0] / KM**3:+.3g} km³."
    )


def _front(view: View) -> str:
    name, mean = view.calendar.name, view.best_fronts[1].mean
    mean = mean[np.isfinite(mean)] / KM
    moved = mean[-1] - mean[0]
    verb = f"{'advanced' if moved > 0 else 'retreated'} {abs(moved):.2f} km"
    return (
        f"From {name(view.years[0])} to {name(view.years[-1])} the front "
        f"{verb if abs(moved) >= 0.005 else 'ended where it began'}, "
        f"and kept between x = {mean.min():.2f} and {mean.max():.2f} km."
    )


def _flow(view: View) -> str:
    speed = view.flows[Kind.VELOCITY]
    text = f"At {speed.place} the ice flowed at {_level(speed, KM, 'km/yr')}"
    if discharge := view.flows.get(Kind.DISCHARGE):
        place = "there" if discharge.x == speed.x else f"at {discharge.place}"
        text += f", and the discharge {place} was {_level(discharge, 1.0, 'Gt/yr')}"
        if discharge.share != 1:
            text += f". That is the model's part, taken to be {discharge.share:g} of the table's"
    return f"{text}."


def _level(flow: Flow, scale: float, unit: str) -> str:
    """The mean over the time with ice, and the range."""
    known = np.isfinite(flow.values.mean)
    values = flow.values.mean[known] / scale
    mean = np.average(values, weights=np.gradient(flow.years)[known] + 1e-12)
    return f"{mean:.3g} {unit} on average (from {values.min():.3g} to {values.max():.3g})"


def _trust(summary: Summary) -> str:
    """The most telling test that the run had: held-out flow, then forecasts, then any other."""
    held_out = [series for series in summary["series"] if not series["assimilated"]]
    if held_out:
        series = max(held_out, key=lambda s: (s["share"] == 1, s["unit"] == "Gt/yr", s["cases"]))
        scores, place = next(iter(series["model"].values())), f"x = {series['x'] / KM:.1f} km"
        record = f"observed {series['quantity']} at {place}, which were not assimilated"
        if series["share"] != 1:
            record = (
                f"the table's {series['quantity']} at {place}, which was scaled by "
                f"{series['share']:g} to suit the model and so tests only the variations"
            )
        return (
            f"Over {series['cases']} month{'s' * (series['cases'] > 1)} of {record}, "
            f"the RMS error was {amount(scores['rmse'])} {series['unit']}{_comparison(scores)}."
        )
    if summary["leads"]:
        lead = summary["leads"][len(summary["leads"]) // 2]
        return (
            f"Forecasts of the front {lead['days']:g} days ahead had an RMS error of "
            f"{lead['rmse']:,.0f} m{_comparison(lead)}."
        )
    if scores := summary["terminus"].get("forecast"):
        return (
            f"Just before each analysis, the front's RMS error against the "
            f"{summary['scored_against']} was {scores['rmse']:,.0f} m."
        )
    return "No forecast of the front and no held-out record was scored, so these are untested."


def amount(value: float) -> str:
    return format(value, ",.0f" if value >= 100 else ".3g")


def _comparison(scores: Summary) -> str:
    """The ratio to the baseline that did best, and whether chance could explain it."""
    ratios = {
        words: ratio for name, words in RIVALS.items() if (ratio := scores.get(f"{name}_ratio"))
    }
    if not ratios:
        return ""
    words, ratio = max(ratios.items(), key=lambda pair: pair[1]["value"])
    text = f", which is {ratio['value']:.2f} times that of {words}"
    if ratio["low"] is None:
        return f"{text}, on too few cases to rule out chance"
    chance = ", so the difference may be chance" * (ratio["low"] <= 1 <= ratio["high"])
    return f"{text} (90 % interval {ratio['low']:.2f} to {ratio['high']:.2f}{chance})"
