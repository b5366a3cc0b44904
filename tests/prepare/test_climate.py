"""`fetch climate`, from local copies of the originals."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mpiglacier import InputError
from mpiglacier.cli.fetch import fetch
from mpiglacier.prepare.climate import build, outlets


@pytest.fixture
def originals(helheim_data, here):
    if not (folder := helheim_data.parent / "climate/originals").is_dir():
        pytest.skip("MPIGLACIER_DATA does not hold ISMIP6's files")
    return folder


def run(originals, *options):
    fetch.main(["climate", "--from", str(originals), *options], standalone_mode=False)


def test_helheims_tables_are_those_that_the_originals_are_known_to_give(originals, capsys):
    run(originals, "--near", "-38.2,66.35")
    assert "Helheimgletscher (number 3, at -38.21,66.37), 2." in capsys.readouterr().out
    assert {path.stem for path in Path("climate").iterdir()} == set(build.SCENARIOS)
    table = pd.read_csv("climate/miroc5_rcp85.csv", parse_dates=["date"])
    known = pd.read_csv(originals.parent / "helheim_miroc5_rcp85.csv")
    assert list(table) == ["date", "thermal_forcing_c", "runoff_m3_per_s"]
    np.testing.assert_allclose(table.assign(date=table.date.dt.year), known, atol=0.006)
    last = {pd.read_csv(path).iloc[-1, 1:].prod() for path in Path("climate").iterdir()}
    assert len(last) == 12


def test_every_outlet_has_whole_series_and_can_be_asked_for(originals):
    known = build.read_outlets(originals)
    assert len(known) == 194
    names = [outlet.name.removesuffix(" Gletscher") for outlet in known]
    for outlet, name in zip(known, names, strict=True):
        assert outlets.named(known, str(outlet.number)) == outlet
        assert names.count(name) > 1 or outlets.named(known, outlet.name) == outlet
    for label, *_ in build.SCENARIOS.values():
        runoff = build._runoff(originals, label)
        assert [each["rignotGlacierID"] for each in runoff] == [each.number for each in known]
        assert np.isfinite([each["runoff"] for each in runoff]).all()


@pytest.mark.parametrize(
    ("name", "number", "sector"),
    [
        ("helheim glacier", 3, "SE"),
        ("Koge Bugt Central", 4, "SE"),
        ("Køge Bugt N", 50, "SE"),
        ("Inngia", 88, "CW"),
        ("Rink Isbrae", 5, "CW"),
        ("Kangerlussuaq", 2, "CE"),
        ("Narsap", 63, "SW"),
        ("Humboldt", 139, "NO"),
        ("alison", 17, "NW"),
    ],
)
def test_names_are_found_as_people_spell_them(originals, name, number, sector):
    outlet = outlets.named(build.read_outlets(originals), name)
    assert (outlet.number, build.SECTORS[build.sector_of(outlet, originals)]) == (number, sector)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--glacier", "Rink"], r"2 outlets could be meant.*Isbræ \(number 5,.*number 137"),
        (["--glacier", "Køge Bugt"], "4 outlets could be meant"),
        (["--glacier", "Sermeq Avannarleq"], "number 32.*number 53"),
        (["--glacier", "Helhiem"], "none of ISMIP6's 194.*Helheimgletscher"),
        (["--glacier", "51"], "none of"),
        (["--glacier", ""], "none of"),
        (["--near", "66.35,-38.2"], "km away. The longitude comes first"),
        (["--near", "0,-90"], "km away"),
        (["--near", "nan,66"], "should be LON,LAT"),
    ],
)
def test_an_unclear_outlet_is_refused(originals, options, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        run(originals, *options)
    assert not Path("climate").exists()


def test_a_damaged_original_is_refused(originals):
    copies = shutil.copytree(originals, "copies", copy_function=shutil.copyfile)
    Path(copies, "EN4_ISMIP6.mat").write_bytes(b"cut")
    with pytest.raises(InputError, match=r"EN4_ISMIP6\.mat: the checksum is wrong"):
        run(copies, "--glacier", "3")
