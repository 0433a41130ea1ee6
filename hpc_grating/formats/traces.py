"""A measured trace in a text file: positions, and heights or slopes."""

import math
import re
from typing import NamedTuple

from hpc_grating.formats.columns import read_columns
from hpc_grating.formats.spectra import LENGTHS, plain_unit
from hpc_grating.model.arrays import RealArray
from hpc_grating.model.errors import InputError

_SLOPES = {"rad": 1.0, "mrad": 1e-3, "urad": 1e-6, "nrad": 1e-9, "deg": math.pi / 180, "arcsec": math.pi / 648000}


class Trace(NamedTuple):
    """Positions in nm, and heights in nm or `slopes` in radians."""

    x: RealArray
    values: RealArray
    slopes: bool


def read_trace(text: str, name: str, columns: tuple[int, int], units: tuple[str, str] | None) -> Trace:
    """Two columns, counted from 1. Without `units`, the header must have one in brackets for each column."""
    table = read_columns(text, name)
    width = table.values.shape[1]
    if columns[0] == columns[1] or not all(1 <= column <= width for column in columns):
        raise InputError("--columns", f"must be two different columns from 1 to {width}")
    for line in reversed(table.header):
        if units is None and len(found := re.findall(r"[(\[]([^()\[\]]*)[)\]]", line)) == width:
            units = found[columns[0] - 1], found[columns[1] - 1]
    along, up = map(plain_unit, units or ("", ""))
    sizes = LENGTHS | _SLOPES
    if along not in LENGTHS or up not in sizes:
        reason = f"its units are unclear; give --units with a length and one of {', '.join(sizes)}, such as mm urad"
        raise InputError(name, reason)
    x, values = (table.values[:, column - 1] for column in columns)
    return Trace(x * LENGTHS[along], values * sizes[up], up in _SLOPES)
