"""Made-up glaciers with known answers, as configs. The benchmarks use them too."""

import copy
import tempfile
import uuid
from pathlib import Path

import numpy as np
import tomli_w
import xarray

import mpiglacier

FOLDER = tempfile.TemporaryDirectory(prefix="scenes-")
YEAR = 31_556_926


def raster(x, y, values, path=None, **about):
    """A map in a file of its own, from values by y and x or from a function of x and y."""
    values = values(*np.meshgrid(x, y)) if callable(values) else values
    path = path or Path(FOLDER.name, f"{uuid.uuid4().hex}.nc")
    cells = ("y", "x"), values + np.zeros((len(y), len(x))), about
    xarray.Dataset({"v": cells}, {"x": x, "y": y}).to_netcdf(path, engine="h5netcdf")
    return {"file": str(path)}


def scene(x, y, dx, edges, keys, changes=None, finer=1):
    """A config. Functions among the keys become maps, so many times finer than the grid."""
    axes = [np.arange(a + dx / finer / 2, b, dx / finer) for a, b in (x, y)]
    edges = dict(zip(("west", "east", "south", "north"), edges.split(), strict=True))
    grid = {"x": list(x), "y": list(y), "dx": dx, "edges": edges}
    path = Path(FOLDER.name, f"{uuid.uuid4().hex}.toml")
    keys = keys | (changes or {})
    keys = {key: raster(*axes, v) if callable(v) else copy.deepcopy(v) for key, v in keys.items()}
    usual = {"model": "plan", "time": {"end": 1}, "friction": {"coefficient": 0}}
    path.write_text(tomli_w.dumps(usual | {"grid": grid}))
    return mpiglacier.load_config(path, keys)


def constants(ice, water, gravity):
    return {"ice_density": ice, "water_density": water, "gravity": gravity}


def floe(outline, dx=1000, changes=None):
    """A quadrant of floating ice, 400 m thick, with an outline of points."""
    keys = {
        "constants": constants(910, 1028, 9.81),
        "glacier": {"bed": -1000, "thickness": 400, "front": outline},
        "flow.softness": YEAR / 1.9e8**3,
        "time": {"end": 100, "output_every": 10, "max_step": 0.5},
    }
    return scene((0, 40e3), (0, 40e3), dx, "slip open slip open", keys, changes)


def floe_thickness(years):
    k = YEAR / 1.9e8**3 * (910 * 9.81 * (1 - 910 / 1028)) ** 3 / 72
    return (400.0**-3 + 6 * k * years) ** (-1 / 3)


_TURN = np.linspace(0, np.pi / 2, 91)
ROUND = (25e3 * np.column_stack([np.cos(_TURN), np.sin(_TURN)])).tolist()
SKEW = [[28e3, 0], [27e3, 6e3], [21e3, 16e3], [10e3, 20e3], [0, 21e3]]


def stream_speed(y):
    """Schoof's (2006) exact solution, for m = 10."""
    m, s = 10, np.minimum(abs(y) / 40e3, 11**0.1)

    def integral(s):
        terms = (1, -3, 3, -1)
        return sum(c * s ** (4 + i * m) / ((m + 1) ** i * (4 + i * m)) for i, c in enumerate(terms))

    return 2 * (17_854.2 / (3.7e8 * 2000)) ** 3 * 40e3**4 * (integral(11**0.1) - integral(s)) * YEAR


def stream(dx, changes=None):
    """Half of that stream. Its ends have the exact speed, and are far from its middle."""
    x, y = np.array([0.0, 960e3]), np.arange(125, 120e3, 250.0)
    nodes = np.arange(0, 120e3 + 1, dx)
    keys = {
        "constants": constants(910, 1028, 9.81),
        "glacier.bed": raster(x, y, lambda x, y: 1000 - 0.001 * x),
        "glacier.thickness": 2000,
        "flow.softness": YEAR / 3.7e8**3,
        "flow.inflow_velocity": [raster(x, nodes, lambda x, y: stream_speed(y)), 0],
        "flow.tolerance": 1e-7,
        "friction.exponent": 0,
        "friction.coefficient": raster(x, y, lambda x, y: 17_854.2 * np.minimum(y / 40e3, 2) ** 10),
    }
    return scene((0, 960e3), (0, 120e3), dx, "inflow inflow slip wall", keys, changes)


def stream_error(dx):
    """The largest error across the stream's middle, in m/yr."""
    profile = mpiglacier.Glacier(stream(dx)).profile
    return abs(profile.velocity_x[:, profile.x.size // 2] - stream_speed(profile.y)).max()


def mismip3d(dx, thickness, changes=None):
    keys = {
        "constants": constants(900, 1000, 9.8),
        "glacier.bed": lambda x, y: -100 - x / 1000,
        "glacier.thickness": thickness,
        "flow.softness": 3.1536e-18,
        "friction.coefficient": 31_651.76,
        "melt.rate": -0.5,
        "output.centreline": [[0, dx / 2], [800e3, dx / 2]],
    }
    return scene((0, 800e3), (0, dx), dx, "slip open slip slip", keys, changes)


def mismip_plus_bed(x, y):
    s, y = x / 300e3, y / 1000
    along = -150 - 728.8 * s**2 + 343.91 * s**4 - 50.57 * s**6
    across = 500 / (1 + np.exp(-(y - 64) / 2)) + 500 / (1 + np.exp((y - 16) / 2))
    return np.maximum(along + across, -720)


def mismip_plus(dx, thickness, changes=None):
    """The northern half."""
    keys = {
        "constants": constants(918, 1028, 9.81),
        "glacier.bed": mismip_plus_bed,
        "glacier.thickness": thickness,
        "glacier.min_thickness": 1,
        "flow.softness": 2e-17,
        "friction.coefficient": 1e4,
        "melt.rate": -0.3,
        "output.centreline": [[0, 40e3], [640e3, 40e3]],
    }
    return scene((0, 640e3), (40e3, 80e3), dx, "wall open slip slip", keys, changes)


def ice1r(profile):
    """MISMIP+'s melt under floating ice, less its snowfall."""
    cavity = np.tanh((profile.base - profile.bed) / 75)
    return 0.2 * cavity * np.maximum(-100 - profile.base, 0) - 0.3


def calvingmip(dx, thickness, changes=None, whole=False):
    """The circular ice sheet with its front at 750 km, or a quadrant of it."""
    turn = np.linspace(0, 2 * np.pi, 1441)
    keys = {
        "constants": constants(917, 1028, 9.81),
        "glacier.bed": lambda x, y: 900 - 2900 * (x**2 + y**2) / 800e3**2,
        "glacier.thickness": thickness,
        "glacier.front": (750e3 * np.column_stack([np.cos(turn), np.sin(turn)])).tolist(),
        "flow.softness": 2.9377e-18,
        "friction.coefficient": 1e4,
        "melt.rate": -0.3,
        "calving.law": "held",
    }
    span, edges = (-800e3 * whole, 800e3), "open open open open" if whole else "slip open slip open"
    return scene(span, span, dx, edges, keys, changes)


def there_and_back():
    """CalvingMIP 2's calving, which moves the front at -300 sin(2π t / 1000) m/yr."""
    years = np.arange(0.0, 1001, 2)
    rate = {"time": years, "value": 300 * np.sin(2 * np.pi * years / 1000)}
    return {"calving.law": "rate", "calving.speed_factor": 1, "calving.rate": rate}


def exact_radius(year):
    return 750e3 - 150e3 / np.pi * (1 - np.cos(2 * np.pi * year / 1000))


def crossing(profile, field, degrees):
    """How far along a ray from the origin a map first turns positive."""
    from scipy.interpolate import RegularGridInterpolator

    r, angle = np.arange(0, profile.x[-1], 20.0), np.radians(degrees)
    points = np.outer(r, [np.sin(angle), np.cos(angle)]).clip([profile.y[0], profile.x[0]])
    values = RegularGridInterpolator((profile.y, profile.x), field)(points)
    i = np.argmax(values > 0)
    return np.interp(0, values[i - 1 : i + 1], r[i - 1 : i + 1])


def fjord(changes=None, dx=500, turn=lambda x, y: (x, y), edges="inflow open wall wall"):
    """A small grounded glacier in a bent fjord, with rock walls and a nunatak.

    `turn` takes the grid's x and y to the glacier's own, so as to mirror or transpose it.
    """

    def bed(x, y):
        x, y = turn(x, y)
        across = (y - 5200 - 700 * np.sin(x / 4100)) / 3300
        nunatak = 1500 * np.exp(-((x - 6100) ** 2 + (y - 7100) ** 2) / 900**2)
        return -230 - 0.01 * x + 800 * across**6 + nunatak

    def surface(x, y):
        x, y = turn(x, y)
        return np.where(x < 14_100 + 0.2 * y, 620 - 0.034 * x, np.nan)

    keys = {
        "glacier.bed": bed,
        "glacier.surface": surface,
        "flow": {"inflow_speed": 800, "softness": 6e-17},
        "friction": {"coefficient": 1.5e4},
        "time": {"end": 1, "output_every": 0.1, "profile_every": 5},
    }
    x, y = (0, 20e3), (0, 10e3)
    x, y = (y, x) if edges.split()[0] == "wall" else (x, y)
    return scene(x, y, dx, edges, keys, changes, finer=2)


LINE = {"output.centreline": [[0, 5200], [6400, 5900], [20e3, 4500]]}
"""Down that fjord."""


def channel(changes=None, along_y=False, dx=250):
    """A slab of floating ice in a channel with slippery sides, which ends at 10.1 km."""
    line, span = np.array([[0, dx], [20e3, dx]]), [(0, 20e3), (0, 2 * dx)]
    keys = {
        "glacier": {"bed": -1000, "thickness": 300, "terminus": 10_100},
        "flow.inflow_speed": 1000,
        "output.centreline": line[:, ::-1] if along_y else line,
        "time": {"end": 1, "output_every": 0.1},
    }
    edges = "slip slip inflow open" if along_y else "inflow open slip slip"
    return scene(*span[:: -1 if along_y else 1], dx, edges, keys, changes)
