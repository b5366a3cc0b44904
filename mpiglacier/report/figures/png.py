"""Pixels as a PNG (ISO 15948).

Pillow would try five filters on every row. A chart is mostly flat colour, so with no filter it
compresses as well, and in a quarter of the time.
"""

import struct
import zlib

import numpy as np

from mpiglacier.units import Array

SIGNATURE, BITS, RGBA = b"\x89PNG\r\n\x1a\n", 8, 6


def encode_png(pixels: Array) -> bytes:
    """`pixels` are bytes, by row, column, and red, green, blue and alpha."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # A first byte of 0 means no filter.
    rows[:, 1:] = pixels.reshape(height, -1)
    header = struct.pack(">2I2B3x", width, height, BITS, RGBA)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 3), b"IEND"
    return SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
