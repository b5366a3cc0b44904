"""The source files: their addresses at fixed commits, and their checksums."""

from typing import NamedTuple


class Original(NamedTuple):
    name: str
    site: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{self.site}/{self.name}"


_GITHUB = "https://raw.githubusercontent.com"
_CHENG = f"{_GITHUB}/enigne/PINNS/609722a12d0eccaa159625180eaf3830b1c8f0ca/matlab_SSA/DATA"
_PINNICLE = f"{_GITHUB}/ISSMteam/PINNICLE/915bfb9845e8609bc946ab2e284912348393832c/examples/dataset"
_STEVENS = (
    f"{_GITHUB}/goodnesglaciers/helheim_diurnal_vels/f2664ce8472d2951c313830a8190bc764ec8ae2d"
)
_ELMER = (
    f"{_GITHUB}/ElmerCSC/elmerfem/7daef97f4f761b20fc45aca8a2d05b708df873a8"
    "/elmerice/examples/Test_MshGlacier/Helheim"
)
_DOWNS = (
    f"{_GITHUB}/JacobDowns/helheim_calving/0b08a127318aa88d91199b94e116d0d16418cf83"
    "/markov_model/data"
)
_SHAHIN = (
    f"{_GITHUB}/shahinmg"
    "/Calving_Mechanisms_Inferred_from_Observations_of_Surface_Depressions_at_Helheim_Glacier_Greenland"
    "/2f53795838cb67d14e345ad169300d3b052900bb"
    "/data/force_balance_figure/forces_out_smooth_strain_True_2_smooth_ressitive_True_1.6_smoot"
    "h_driving_True_1.6_nan_mask_smooth_surf_H_output_surface_rate_factor_250_Bl_210_CROP_prope"
    "r_mask_no_vel_interp_v2"
)

MESH_2007 = Original(
    "Helheim_Big_PINN_fastflow_obs_ITSLIVE2007.mat",
    _CHENG,
    "9d770deb88afcfa4858dcab6711a85e085885362db9f73329691ba267bfd066c",
)
MESH_MOSAIC = Original(
    "Helheim_Big_PINN_fastflow_obs_JoughinComposite.mat",
    _CHENG,
    "54edb5505421c9791a489612ec7ad6963f66bb3dbc37eb3bb409207152da3795",
)
BEDMACHINE = Original(
    "subdomain_bed.nc",
    _PINNICLE,
    "557d018651fa7fd8e18aca58757a250c67f19d245808482a17332d4e4fb62b61",
)
RADAR_2008 = Original(
    "F1_data.mat",
    _STEVENS,
    "dd7ecbd6383bd5dd7d85e1be8737585689658ad4a8be519876bff79576499774",
)
SURFACE_2001 = Original(
    "helheim2001_surf.dat",
    _ELMER,
    "612cca31ecf041fcf07b9f12b2dccb873ba6576d6119fcea0b3f5923223eb912",
)
FRONTS = Original(
    "terminus_data.txt",
    _DOWNS,
    "408e14572ae7375b9d874d2672dd737879414743849b86f524a62888141a526b",
)
DEM_2016 = Original(
    "20160504T142054_20160515T020555_force_balance_smooth_2.tif",
    _SHAHIN,
    "f50c183e20431fd63c27ab0ad2ca6a5ab2fbc26bcf9fd0d00847a50f25f04bf0",
)
DEM_2018 = Original(
    "20180715T140739_20180725T180250_force_balance_smooth_2.tif",
    _SHAHIN,
    "29ab672d67f8643c6d142e7bcb77a26081a2eb163891a5ca13205014094af9f0",
)

ORIGINALS = (
    MESH_2007,
    MESH_MOSAIC,
    BEDMACHINE,
    RADAR_2008,
    SURFACE_2001,
    FRONTS,
    DEM_2016,
    DEM_2018,
)
