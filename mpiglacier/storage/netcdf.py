"""Laying out a NetCDF-4 file with h5py. With h5netcdf, a run takes a fifth longer to start.

NetCDF-4 is HDF5 that keeps the order of creation, with a dimension scale for each dimension.
"""

from typing import Any, BinaryIO

import h5py
import numpy as np


class NetCDFFile(h5py.File):
    def __init__(self, stream: BinaryIO, sizes: dict[str, int]) -> None:
        super().__init__(stream, "w", track_order=True)
        self._sizes, self._variables = sizes, list[tuple[Any, tuple[str, ...]]]()

    def define(self, name: str, dimensions: tuple[str, ...], dtype: Any, gaps: bool) -> Any:
        """Add a variable. One with gaps starts as NaN."""
        shape = tuple(self._sizes[word] for word in dimensions)
        # NetCDF has no fixed dimension of length 0.
        most = None if all(shape) else tuple(size or None for size in shape)
        fill = np.nan if gaps else None
        variable = self.create_dataset(name, shape, dtype, maxshape=most, fillvalue=fill)
        if gaps:
            variable.attrs["_FillValue"] = np.array([np.nan], dtype)
        self._variables.append((variable, dimensions))
        return variable

    def attach_dimensions(self) -> None:
        """Tie the variables to their dimensions, once all are defined."""
        scales = {}
        for number, (word, size) in enumerate(self._sizes.items()):
            label = word
            if word not in self:
                self.create_dataset(word, (size,), ">f4", maxshape=None if size else (None,))
                label = f"This is a netCDF dimension but not a netCDF variable.{size:10}"
            scales[word] = self[word]
            scales[word].make_scale(label)
            scales[word].attrs["_Netcdf4Dimid"] = np.int32(number)
        for variable, dimensions in self._variables:
            for axis, word in enumerate(dimensions):
                if variable.id != scales[word].id:
                    h5py.h5ds.attach_scale(variable.id, scales[word].id, axis)
