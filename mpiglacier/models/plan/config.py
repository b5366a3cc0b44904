"""The plan view's config."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, model_serializer, model_validator

from mpiglacier import limits
from mpiglacier.config import experiment, physics
from mpiglacier.config.curves import Series
from mpiglacier.config.schema import Schema
from mpiglacier.config.section import Section, Time, key
from mpiglacier.models.interface import Axis

from .grid import Grid

Edge = Literal["inflow", "slip", "wall", "open"]


class Map(Section):
    """A number, or a variable of a NetCDF file or a band of a GeoTIFF, on any grid."""

    has_knots: ClassVar[bool] = True

    value: float | None = key(None)
    """One value for everywhere."""
    file: Path | None = key(None)
    """The raster, relative to the config."""
    variable: str | int | None = key(None)
    """Its variable or band. By default, the only one or the one with a usual name."""
    date: Time | None = key(None)
    """Which layer to take from a file that has several. By default, that of `time.start`."""
    unit: str | None = key(None)
    """The values' unit, such as `m/day`, in place of the file's."""
    crs: str | int | None = key(None)
    """The file's projection, in place of its own."""
    geoid: float | None = key(None, "m")
    """The geoid's height above the ellipsoid, which is taken off the heights."""

    @model_validator(mode="before")
    @classmethod
    def _expand_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Map) else {"value": value}

    @model_serializer(mode="wrap")
    def _shorten(self, serialise: Any) -> Any:
        return serialise(self) if self.file else self.value

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.value is None) == (self.file is None):
            raise ValueError('should be a number, or a table such as {file = "maps.nc"}')
        return self


class MapOrSeries(Series):
    """A map, or a value in time."""

    has_knots: ClassVar[bool] = True

    variable: str | int | None = key(None)
    """As for a map."""
    date: Time | None = key(None)
    """As for a map."""


class Velocity(Section):
    """Two maps, as [along x, along y] or by name."""

    x: Map = key(...)
    """The component along the grid's x."""
    y: Map = key(...)
    """The component along its y."""

    @model_validator(mode="before")
    @classmethod
    def _name_parts(cls, value: Any) -> Any:
        pair = isinstance(value, list) and len(value) == 2
        return dict(zip("xy", value, strict=True)) if pair else value


class Line(Section):
    """A list of [x, y], or a file."""

    may_be_a_path: ClassVar[bool] = True

    points: list[tuple[float, float]] | None = key(None, "m", min_length=2)
    """Its points, in order."""
    file: Path | None = key(None)
    """A table of points, or a vector file such as GeoJSON or a shapefile."""
    layer: str | None = key(None)
    """The layer of a vector file."""
    date: Time | None = key(None)
    """Which front to take from a file that has several. By default, that of `time.start`."""
    crs: str | int | None = key(None)
    """The projection of a file that states none. By default, `grid.crs`."""

    @model_validator(mode="before")
    @classmethod
    def _expand_list(cls, value: Any) -> Any:
        return {"points": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.points is None) == (self.file is None):
            raise ValueError('should be a list of [x, y], or a table such as {file = "line.csv"}')
        return self


class Fronts(Series):
    """Positions along the centreline in time, or a vector file of dated lines."""

    may_be_a_path: ClassVar[bool] = True

    layer: str | None = key(None)
    """The layer of a vector file."""


class Edges(Section):
    west: Edge = key(...)
    """Ice crosses an `inflow` edge at a given velocity, and with a thickness that is held."""
    east: Edge = key(...)
    """It slides along a `slip` edge, as along a line of symmetry, and sticks to a `wall`."""
    south: Edge = key(...)
    """It calves at an `open` edge."""
    north: Edge = key(...)
    """Each edge takes any of the four."""

    @property
    def has_inflow(self) -> bool:
        return "inflow" in (self.west, self.east, self.south, self.north)


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError("needs its low value before its high one")
    return pair


Range = Annotated[tuple[float, float], AfterValidator(_increasing)]


class GridSection(Section):
    x: Range = key(..., "m")
    """The west and east edges. The east one moves to make the nearest whole number of cells."""
    y: Range = key(..., "m")
    """Likewise the south and north edges."""
    dx: float = key(..., "m", gt=0)
    """The size of the square cells."""
    crs: str | int | None = key(None)
    """The projection, such as `EPSG:3413`. Without one, files' x and y are taken as they are."""
    edges: Edges = key(...)
    """What each edge does."""

    @property
    def cells(self) -> Grid:
        nx, ny = (round((high - low) / self.dx) for low, high in (self.x, self.y))
        return Grid(self.x[0], self.y[0], self.dx, nx, ny)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        nx, ny = ((high - low) / self.dx for low, high in (self.x, self.y))
        if min(nx, ny) <= 0.5 or not 4 <= nx * ny <= limits.MAP_CELLS:
            raise ValueError(
                f"grid.x, grid.y and grid.dx make {nx:,.0f} by {ny:,.0f} cells, "
                f"and the limits are 4 and {limits.MAP_CELLS:,} in all. Are they in metres?"
            )
        return self


class GlacierSection(Section):
    bed: Map = key(..., "m", physical=True, acts="geometry")
    """The bed's height above sea level. It must cover the grid."""
    thickness: Map | None = key(None, "m", least=0)
    """The initial thickness. Land with no ice is rock, and stays so."""
    surface: Map | None = key(None, "m")
    """The initial surface, in place of the thickness."""
    surface_shift: float = key(0.0, "m", physical=True, acts="start")
    """A height that is added to the initial surface."""
    front: Line | None = key(None)
    """The initial front. By default, the ice ends where its thickness is zero or missing."""
    terminus: float | None = key(None, "m", physical=True, acts="start")
    """A straight initial front, at this distance along the centreline."""
    floating: bool = key(True)
    """Let ice float, instead of calving at flotation."""
    min_thickness: float = key(10.0, "m", physical=True, gt=0, acts="geometry")
    """The sea removes ice that is thinner than this."""

    @model_validator(mode="after")
    def _check_forms(self) -> Self:
        if (self.thickness is None) == (self.surface is None):
            raise ValueError("needs exactly one of `thickness` and `surface`")
        if self.front and self.terminus is not None:
            raise ValueError("can have `front` or `terminus`, but not both")
        return self


class FlowSection(Section):
    inflow_speed: Series | None = key(None, "m/yr", physical=True, least=0, acts="inflow")
    """The speed inward across every `inflow` edge."""
    inflow_velocity: Velocity | None = key(None, "m/yr")
    """The velocity on those edges, in place of that speed."""
    softness: Map = key(5.6e-17, "Pa⁻ⁿ/yr", physical=True, least=1e-60)
    """The rate factor A in Glen's law. Warmer ice is softer."""
    exponent: float = key(3.0, physical=True, ge=1, le=10)
    """The exponent n in Glen's law."""
    front_stress: Series = key(1.0, physical=True, least=0, acts="front")
    """A factor C_F on the strain rate at the front. Below 1, it buttresses."""
    tolerance: float = key(1e-4, ge=1e-11, le=1e-2)
    """The relative error of the velocity at which Newton's method stops."""


class FrictionSection(physics.FrictionSection):
    coefficient: Map = key(..., "Pa (yr/m)^β", physical=True, least=0)  # type: ignore[assignment]
    """The friction coefficient, C."""
    exponent: float = key(1 / 3, physical=True, ge=0, le=1)
    """The exponent β of the speed in the friction law. With 0, the bed is plastic."""


class MeltSection(physics.MeltSection):
    rate: MapOrSeries = key(0.0, "m/yr", physical=True)  # type: ignore[assignment]
    """The melt rate, m. A positive rate removes ice."""


class CalvingSection(physics.CalvingSection):
    front: Fronts | None = key(None, "m")
    """Under `prescribed`, the dated positions or lines that the front follows."""
    patchiness: float = key(0.0, physical=True, ge=0, le=2)
    """The σ of the logarithm of a smooth random factor along the front, which keeps its mean."""
    patch_length: float = key(2000.0, "m", gt=0)
    """Places this far apart have a correlation of 0.6 in that factor."""
    patch_days: float = key(30.0, "days", ge=1)
    """The time in which that factor is renewed."""


class BalanceSection(Section):
    speed: Map | None = key(None, "m/yr", least=0)
    """Observed speeds to fit the friction to. They may have gaps."""
    velocity: Velocity | None = key(None, "m/yr")
    """The same, as two components."""
    smoothing: float = key(0.02, ge=0)
    """A larger value gives smoother friction, and a looser fit to the speeds."""
    relax_years: float = key(0.0, "yr", ge=0)
    """Run this long before the start, with the front held."""


class MapObservations(experiment.ObservationTable):
    variable: str | int | None = key(None)
    """A raster's variable or band. By default, the one with a usual name, or vx with vy."""
    spacing: float | None = key(None, "m", gt=0)
    """A map is averaged in boxes this far apart, by default of three cells and at most of seven.
    Points are thinned to this spacing, and so is a line, by default to two cells."""


class LineObservations(experiment.ObservationTable):
    layer: str | None = key(None)
    """The layer of a vector file."""
    spacing: float | None = key(None, "m", gt=0)
    """As for a map."""


class ObservationsSection(experiment.ObservationsSection):
    front: LineObservations | None = key(None, "m")
    """Dated lines, each of which may be only a part of the front."""
    surface: MapObservations | None = key(None, "m")  # type: ignore[assignment]
    """Dated maps or points of the surface. The run's own first surface is left out."""
    velocity: MapObservations | None = key(None, "m/yr")  # type: ignore[assignment]
    """Dated maps or points of the speed."""
    discharge: experiment.DischargeTable | None = key(None, "Gt/yr")
    """Dated discharge across the fjord, at some distance along the centreline."""


class OutputSection(experiment.OutputSection):
    centreline: Line | None = key(None)
    """The terminus and the gates are distances along this line, from its first point."""


class PlanSchema(Schema):
    grid: GridSection = key(...)
    """Square cells on a map."""
    constants: physics.ConstantsSection = key({}, acts="geometry")
    """Physical constants."""
    glacier: GlacierSection = key(...)
    """The geometry."""
    flow: FlowSection = key({})
    """The shallow-shelf flow."""
    friction: FrictionSection = key(...)
    """Drag from the bed."""
    melt: MeltSection = key({})
    """Ice lost from the surface and the base."""
    calving: CalvingSection = key({}, acts="front")
    """Ice lost at the front."""
    climate: physics.ClimateSection = key({}, acts="front")
    """The ocean and the runoff, which act on a marine front."""
    forcing: physics.ForcingSection = key({})
    """Seasonal and random terms."""
    balance: BalanceSection = key({})
    """A start in balance."""
    observations: ObservationsSection = key({})
    """The files of observations. A twin run needs only each `sigma`."""
    output: OutputSection = key({})
    """What is recorded besides the maps and the mass budget."""

    @property
    def axis(self) -> Axis:
        """A centreline's length is not known until it is read, so this is the grid's perimeter."""
        cells = self.grid.cells
        return Axis(0.0, 2 * (cells.nx + cells.ny) * cells.dx, cells.dx)

    @property
    def fixed_keys(self) -> dict[str, str]:
        reason = "[balance] has fitted the friction. Change it through friction.factor"
        fitted = ["friction.coefficient", "friction.law", "friction.exponent"]
        balanced = bool(self.balance.speed or self.balance.velocity)
        shape = {"output.centreline": "the terminus was measured along it"}
        return super().fixed_keys | shape | dict.fromkeys(fitted * balanced, reason)

    @model_validator(mode="after")
    def _check_across_tables(self) -> Self:
        flow, has_inflow = self.flow, self.grid.edges.has_inflow
        if has_inflow and bool(flow.inflow_speed) == bool(flow.inflow_velocity):
            raise ValueError(
                "an `inflow` edge needs exactly one of flow.inflow_speed and flow.inflow_velocity"
            )
        if self.balance.speed and self.balance.velocity:
            raise ValueError("balance can have `speed` or `velocity`, but not both")
        along = ["output.gates", "glacier.terminus", "calving.pull", "twin"]
        along += [f"observations.{name}" for name, _ in self.observations]
        for name in () if self.output.centreline else along:
            if self.get(name) or name in self.spread:
                raise ValueError(f"{name} is measured along a line, so it needs output.centreline")
        return self
