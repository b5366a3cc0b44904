"""Tables as their authors saved them. MPIGLACIER_DATA names the folder that holds them."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mpiglacier.config.source import Source
from mpiglacier.tables.table import read_table


def data_file(name):
    folder = os.environ.get("MPIGLACIER_DATA")
    if not folder or not (Path(folder) / name).is_file():
        pytest.skip(f"MPIGLACIER_DATA does not name a folder that holds {name}")
    return Path(folder) / name


def read(path, quantity, x, time, **settings):
    return read_table(Source(file=path, **settings), quantity, key="k", x=x, time=time)


@pytest.mark.parametrize(
    ("name", "quantity", "x", "label"),
    [
        ("flowline", "bed", "required", "bed_m"),
        ("flowline", "width", "required", "width_m"),
        ("surface", "surface", "required", "surface_m"),
        ("terminus", "terminus", "no", "x_m"),
        ("velocity", "speed", "required", "speed_m_per_yr"),
    ],
)
def test_helheim_tables_need_no_settings(name, quantity, x, label):
    path = data_file(f"helheim/{name}.csv")
    table = read(path, quantity, x, "optional")
    expected = np.genfromtxt(path, delimiter=",", names=True)[label]
    assert_array_equal(table.value[np.argsort(table.line)], expected)
    assert table.warnings == ()


@pytest.mark.parametrize("glacier", ["koge_central", "koge_north"])
@pytest.mark.parametrize(
    ("name", "quantity", "columns"),
    [
        ("surface", "surface", ["x", "value"]),
        ("terminus", "terminus", ["value"]),
        ("velocity", "speed", ["x", "value", "span_days"]),
        ("discharge", "discharge", ["x", "value", "sigma"]),
    ],
)
def test_koge_bugt_tables_need_no_settings(glacier, name, quantity, columns):
    path = data_file(f"{glacier}/{name}.csv")
    table = read(path, quantity, "required" if "x" in columns else "no", "required")
    expected = np.genfromtxt(path, delimiter=",")[table.line - 1, 1:]
    assert_array_equal(np.transpose([getattr(table, each) for each in columns]), expected)
    assert table.warnings == ()


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("wild/helheim2001_bed.dat", "bed"), ("helheim/originals/helheim2001_surf.dat", "surface")],
)
def test_padded_profiles(name, quantity):
    path = data_file(name)
    table = read(path, quantity, "required", "no", x_column=1, column=2, x_shift=-319_000)
    x, value = np.loadtxt(path, unpack=True)
    assert_array_equal(table.x, x - 319_000)
    assert_array_equal(table.value, value)


def test_fronts_in_decimal_years_and_km():
    path = data_file("helheim/originals/terminus_data.txt")
    table = read(path, "terminus", "no", "required", time_column=1, column=2, x_unit="km")
    year, km = np.loadtxt(path)[table.line - 1].T
    assert len(year) == 1937
    assert_array_equal(table.year, year)
    assert_allclose(table.value, 1000 * km, rtol=1e-15)


def test_runoff_by_year_and_month():
    path = data_file("wild/RACMO2.3p2_Helheimgletscher_runoff_1958-2017.csv")
    table = read(path, "melt", "optional", "required", time_column=[1, 2], column=3)
    assert_array_equal(table.value, np.loadtxt(path, delimiter=",")[:, 2])
    assert_array_equal(table.year[::12], np.arange(1958, 2018))
