"""The keys that describe a run: its times, its grid, its ensemble and its filter."""

import contextlib
import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, field_validator, model_validator

from mpiglacier import limits
from mpiglacier.config.section import Section, Time, key, read_time
from mpiglacier.config.source import Source
from mpiglacier.dates import Calendar, decimal_year

Pair = tuple[float, float]


class TimeSection(Section):
    start: Time = key(0.0)
    """When the run starts: a number of years or a date."""
    end: Time = key(...)
    """When the run ends: a number of years or a date."""
    output_every: float = key(0.01, "yr", ge=1e-6)
    """The time between records of the terminus and the mass budget."""
    profile_every: int = key(10, "outputs", ge=1, le=1000)
    """Profiles are recorded this many outputs apart, and at each analysis."""
    max_step: float | None = key(None, "yr", ge=1e-8)
    """The longest time step. Without it, stability alone sets the step."""

    @property
    def span(self) -> Pair:
        return decimal_year(self.start), decimal_year(self.end)

    @property
    def calendar(self) -> Calendar:
        """A run is on dates if it starts at one, or at a decimal year of the modern era."""
        return Calendar(isinstance(self.start, dt.date) or 1800 <= self.start <= 2300)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.span[1] <= self.span[0]:
            raise ValueError(f"time.end ({self.end}) must be after time.start ({self.start})")
        if isinstance(self.end, dt.date) and not self.calendar.dated:
            raise ValueError(f"time.end is a date, so time.start ({self.start}) must be one too")
        return self


class EnsembleSection(Section):
    members: int = key(1, ge=1, le=limits.MEMBERS)
    """How many glaciers the ensemble has, N."""
    open_loop: bool = key(False)
    """Also run the same members without analyses."""
    min_survivors: float = key(0.5, ge=0, le=1)
    """The run fails if a smaller share of the members is left."""


class Spread(Section):
    """How one physical key differs between members. Give one distribution."""

    normal: Pair | None = key(None)
    """A normal distribution, as [mean, standard deviation]."""
    lognormal: Pair | None = key(None)
    """A positive one, as [median, standard deviation of the logarithm]."""
    uniform: Pair | None = key(None)
    """Random values between [low, high]."""
    even: Pair | None = key(None)
    """Evenly spaced values from [low, high]: member i has low + (high - low) i / N."""
    samples: list[list[float]] | list[float] | None = key(None, min_length=1)
    """Member i takes the i-th value, or row of knots. Keys with samples thus vary together.
    Members past the end of the list get new draws, with its means and covariances."""
    apply: Literal["replace", "multiply", "add"] = key("replace")
    """What the draw does to the key's own value."""
    knot_spacing: float | None = key(None, "m", gt=0)
    """For a field along x, draw independent values this far apart. A map is smooth between them."""
    estimate: bool = key(False)
    """Let the filter correct this key from the observations."""
    bounds: Pair | None = key(None)
    """Keep draws and estimates between [low, high]."""
    memory: float | None = key(None, "yr", gt=0)
    """An estimate's spread returns to the prior's with this e-folding time."""

    @property
    def distribution(self) -> tuple[str, Pair]:
        """Its name and its two numbers. Those of samples are their least and their greatest."""
        given = {name: getattr(self, name) for name in ("normal", "lognormal", "uniform", "even")}
        rows = [row if isinstance(row, list) else [row] for row in self.samples or []]
        if len(set(map(len, rows))) > 1 or [] in rows:
            raise ValueError("needs the same number of values in each row of `samples`")
        given["samples"] = (min(map(min, rows)), max(map(max, rows))) if rows else None
        chosen = [(name, pair) for name, pair in given.items() if pair]
        if len(chosen) != 1:
            raise ValueError(f"needs exactly one of {', '.join(given)}")
        return chosen[0]

    @model_validator(mode="after")
    def _check_numbers(self) -> Self:
        name, (a, b) = self.distribution
        if name.endswith("normal") and (b < 0 or (name == "lognormal" and a <= 0)):
            raise ValueError(f"`{name}` needs a σ of 0 or more, and a lognormal a positive median")
        if (not name.endswith("normal") and a > b) or (
            self.bounds and self.bounds[0] >= self.bounds[1]
        ):
            raise ValueError("needs its low value before its high one")
        if name == "even" and self.knot_spacing:
            raise ValueError("cannot be `even` and also vary from knot to knot")
        return self


class TwinSection(Section):
    """A truth is run with every key's own value, unspread, and observed with noise."""


class ObservationTable(Source):
    sigma: float | None = key(None, gt=0)
    """The standard deviation of the error, for rows that state none."""
    until: Time | None = key(None)
    """Rows that are dated later are held out: they are compared, but never assimilated."""
    delay_days: float = key(0.0, "days", ge=0, le=1e6)
    """How long after its date a row became known. Half of a `span_days` column adds to it."""


class ProfileTable(ObservationTable):
    x: float | None = key(None, "m")
    """The place of a series at one point, whose table has no x."""
    spacing: float | None = key(None, "m", gt=0)
    """Use only the row nearest each multiple of this."""


class DischargeTable(ProfileTable):
    share: float = key(1.0, gt=0)
    """For discharge: the share of it that the flowline carries, which multiplies each row."""


class ObservationsSection(Section):
    terminus: ObservationTable | None = key(None, "m")
    """Dated positions of the front."""
    surface: ProfileTable | None = key(None, "m")
    """Dated surface heights along x."""
    velocity: ProfileTable | None = key(None, "m/yr")
    """Dated speeds along x."""
    discharge: DischargeTable | None = key(None, "Gt/yr")
    """Dated discharge through a gate at some x. It needs `glacier.width`."""


def _read_times(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [read_time(time) for time in value]
    if isinstance(value, str) and value != "monthly":
        with contextlib.suppress(ValueError):
            value = read_time(value)
    if isinstance(value, dt.date):
        return [value]
    if value == "monthly" or (isinstance(value, int | float) and 1e-6 <= value < 1e7):
        return value
    raise ValueError('should be a list of times, a positive interval in years, or "monthly"')


class FilterSection(Section):
    scheme: Literal["two-stage", "aligned", "none"] = key("two-stage")
    """How an analysis corrects the members. With `none`, observations are only compared."""
    times: Annotated[Any, PlainValidator(_read_times)] | None = key(None)
    """A list of times, an interval in years, or "monthly". By default, the observations' own."""
    window_days: Pair | None = key(None, "days")
    """[before, after]: observations this near an analysis count for it, by their median. By
    default [0, 0], or all since the last analysis if `times` is an interval."""
    bin_days: float | None = key(None, "days", gt=0)
    """Split a window into bins this long, and compare each with the members at its own time."""
    min_terminus_spread: float = key(0.0, "m", ge=0)
    """Before an analysis, widen the members' termini to at least this spread."""
    inflation: float = key(1.0, ge=1, le=10)
    """A factor on the members' spread after each analysis."""
    relaxation: float | None = key(None, ge=0, le=1)
    """How far the spread returns to the forecast's. By default 0, or 0.5 if `aligned`."""
    localisation: float | None = key(None, "m", gt=0)
    """An observation's influence fades along x, and ends at twice this distance."""
    gate: float | None = key(None, "σ", gt=0)
    """Set aside a lone observation that misses by more standard deviations than this."""
    noise_memory: float | None = key(None, "analyses", ge=1)
    """Raise `forcing.anchor.noise` while about this many recent analyses miss the front widely."""
    significance: float = key(2.0, "σ", ge=0, le=10)
    """An estimate ignores correlations that are within about this many standard errors of 0."""
    smoother_days: float | None = key(None, "days", gt=0, le=1e6)
    """Also correct the members' past, as far back as this from each analysis."""

    @property
    def relaxing(self) -> float:
        return 0.5 * (self.scheme == "aligned") if self.relaxation is None else self.relaxation

    @field_validator("window_days")
    @classmethod
    def _check_window(cls, window: Pair | None) -> Pair | None:
        if window and min(window) < 0:
            raise ValueError("counts days before and after, so neither can be negative")
        return window


class ForecastSection(Section):
    lead_days: list[float] = key([], "days")
    """After each analysis, forecast this far ahead with no correction."""
    score_from: Time | None = key(None)
    """Score only the forecasts that are made from then on."""

    @field_validator("lead_days")
    @classmethod
    def _sort_leads(cls, leads: list[float]) -> list[float]:
        if any(not 0 < lead < 1e9 for lead in leads):
            raise ValueError("should hold positive numbers of days")
        if len(set(leads)) > limits.LEADS:
            raise ValueError(f"holds {len(set(leads)):,} leads, and the limit is {limits.LEADS:,}")
        return sorted(set(leads))


class OutputSection(Section):
    gates: list[float] = key([], "m", max_length=limits.GATES)
    """The places along x where speed, thickness and discharge are recorded."""


class CheckpointSection(Section):
    after_analysis: bool = key(True)
    """Write a checkpoint after each analysis, at most once a second."""
    every_seconds: float = key(600.0, "s", gt=0)
    """The longest wall-clock time between two checkpoints."""
