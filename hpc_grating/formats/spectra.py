"""A one-sided power spectral density in a text file: a column of frequencies, and one of densities."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from hpc_grating.formats.columns import read_columns
from hpc_grating.model.errors import InputError
from hpc_grating.model.roughness import PowerSpectrum

LENGTHS = {"pm": 1e-3, "A": 0.1, "Å": 0.1, "nm": 1.0, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
_FACTOR = re.compile(rf"(/?) ?({'|'.join(LENGTHS)})(?:\^?(-?\d))? ?[*·.]? ?")
_ASK = (
    'write a header such as "frequency (1/um)  PSD (nm^3)", or set the unit to one length such as "nm" '
    'or to a pair such as ["1/um", "nm^2 um"]'
)


def plain_unit(text: str) -> str:
    """A unit with ordinary digits, and u for micro."""
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-").replace("**", "^").strip()


def _measure(text: str) -> tuple[int, float] | None:
    """The power of length in a unit such as "nm^2 um", and its size in that power of nm."""
    text = re.sub(r"^(?:1|cycles?) ?(?=/)", "", plain_unit(text))
    power, size, at = 0, 1.0, 0
    while match := _FACTOR.match(text, at):
        exponent = int(match[3] or 1) * (-1 if match[1] else 1)
        power, size, at = power + exponent, size * LENGTHS[match[2]] ** exponent, match.end()
    return (power, size) if 0 < at == len(text) else None


def _header_units(header: Sequence[str], name: str) -> list[float] | None:
    """The units in the last header line that has one of frequency and then one of density."""
    for line in reversed(header):
        words = re.findall(r"[(\[]([^()\[\]]*)[)\]]", line) or re.split(r"[\s,;#\"]+", line)
        found = [measure for measure in map(_measure, words) if measure]
        powers = [power for power, _ in found]
        if powers == [-1, 4]:
            raise InputError(name, "holds the density of an area, in length^4; that of a profile is in length^3")
        if powers == [3, -1]:
            raise InputError(name, "must have the frequency in its first column and the density in its second")
        if powers == [-1, 3]:
            return [size for _, size in found]
    return None


def _given_units(unit: str | Sequence[str], name: str) -> list[float]:
    pair = [f"1/{unit}", f"{unit}^3"] if isinstance(unit, str) else unit
    found = [measure for measure in map(_measure, pair) if measure]
    if len(pair) != 2 or [power for power, _ in found] != [-1, 3]:
        raise InputError(name, f"the unit {unit!r} is unclear; {_ASK}")
    return [size for _, size in found]


def read_spectrum(text: str, name: str, unit: str | Sequence[str] | None = None) -> PowerSpectrum:
    """The spectrum in a file's text. Frequencies count cycles, and the density's integral over them is the variance.

    The units come from the header or from `unit`, which is a pair for frequency and density, or one length for both.
    """
    table = read_columns(text, name)
    first = f"{name}, line {table.lines[0]}"
    if table.values.shape[1] != 2:
        raise InputError(first, f"has {table.values.shape[1]} columns, but a spectrum has frequency and density")
    own, given = _header_units(table.header, name), None if unit is None else _given_units(unit, name)
    sizes = own or given
    if sizes is None:
        raise InputError(first, f"the units of the columns are unclear; {_ASK}")
    if given and not np.allclose(sizes, given, rtol=1e-9, atol=0):
        raise InputError(name, f"its header has other units than {unit!r}; remove the unit")
    if len(negative := np.argwhere(table.values < 0)):
        row, column = negative[0]
        reason = f"has the negative {('frequency', 'density')[column]} {table.values[row, column]:g}"
        raise InputError(f"{name}, line {table.lines[row]}", f"{reason}; the spectrum is one-sided, and no logarithm")
    order = np.argsort(table.values[:, 0], kind="stable")
    frequencies, densities = (table.values[order] * sizes).T
    if len(repeated := order[1:][np.diff(frequencies) == 0]):
        raise InputError(f"{name}, line {table.lines[repeated[0]]}", "repeats a frequency")
    try:
        return PowerSpectrum(frequencies.tolist(), densities.tolist())
    except InputError as error:
        raise InputError(name, error.reason) from None


def spectrum_text(spectrum: PowerSpectrum) -> str:
    """The text of a file that `read_spectrum` reads."""
    rows = (f"{f:.10e} {density:.10e}\n" for f, density in zip(spectrum.frequencies, spectrum.densities, strict=True))
    return "# frequency (1/nm)  one-sided PSD (nm^3)\n" + "".join(rows)
