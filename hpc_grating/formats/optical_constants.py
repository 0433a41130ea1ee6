"""Files of optical constants in columns: CXRO, IMD, PCGrate, PEG, refractiveindex.info's CSV, and plain ones."""

import re
import reprlib
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np

from hpc_grating.formats.columns import Columns, read_columns
from hpc_grating.formats.refractiveindex import is_yaml, read_yaml
from hpc_grating.formats.text import DATA_LIMIT, read_text
from hpc_grating.model.arrays import BoolArray, RealArray
from hpc_grating.model.dispersion import Dispersive, Samples
from hpc_grating.model.errors import InputError
from hpc_grating.model.wave import HC_EV_NM

# Each unit's quantity, and its size in nm or eV.
UNITS = {
    **{unit: ("wavelength", size) for unit, size in {"A": 0.1, "nm": 1, "um": 1e3, "mm": 1e6, "m": 1e9}.items()},
    "eV": ("energy", 1),
    "keV": ("energy", 1e3),
}
_AXES = ("wavelength", "energy")
_ROLES = {role: role for role in (*_AXES, "n", "k", "delta", "beta")}
_ROLES |= dict.fromkeys(("wl", "lambda", "λ", "wavelengths"), "wavelength") | {"e": "energy", "δ": "delta", "β": "beta"}
_SPELLINGS = {unit.lower(): unit for unit in UNITS} | {"μm": "um"}
_SPELLINGS |= dict.fromkeys(("å", "ang", "angstrom", "angstroms", "ångström"), "A")
_SPELLINGS |= dict.fromkeys(("micron", "microns", "micrometer", "micrometers", "micrometre", "micrometres"), "um")
_FILLERS = frozenset({"photon", "in", "vacuum", "refractive", "index", "extinction", "coefficient"})
# What the programs that own these endings write, where no header says otherwise.
_DELTA_BETA = (("wavelength", "delta", "beta"), "nm")
_BY_ENDING = {".nk": (("wavelength", "n", "k"), "A"), ".ari": _DELTA_BETA, ".idx": _DELTA_BETA}
_SECOND_TABLE = re.compile(r'^[ \t"]*(?:wl|wavelength)\b[^\n\d]{0,30}\bk[ \t",;]*$', re.IGNORECASE | re.MULTILINE)
# In X-rays n stays above this value and δ below it, so a median on the wrong side means that they are mixed up.
MIXED_UP = 0.5
# Below this wavelength in nm, every material has n near 1.
X_RAYS = 20.0
_EXAMPLES = 'columns = ["wavelength", "n", "k"] or ["energy", "delta", "beta"]'


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower())


def _heading(header: list[str]) -> tuple[tuple[str, ...] | None, str | None]:
    """The columns and the unit that the last line of nothing but such names gives."""
    unit_below = None
    for line in reversed(header):
        words = [word for word in _words(line) if word not in _FILLERS]
        if not all(word in _ROLES or word in _SPELLINGS for word in words) or "1-" in line.replace(" ", ""):
            continue
        roles = tuple(_ROLES[word] for word in words if word in _ROLES)
        unit = next((_SPELLINGS[word] for word in words if word in _SPELLINGS), unit_below)
        if roles:
            if unit and not set(roles) & set(_AXES):
                roles = (UNITS[unit][0], *roles)
            return roles, unit or ("um" if "wl" in words else None)  # "wl" is refractiveindex.info's, in µm
        unit_below = unit
    return None, unit_below


def _given_roles(columns: Sequence[str] | str) -> tuple[str, ...]:
    names = [name.lower() for name in (re.findall(r"[^\s,;]+", columns) if isinstance(columns, str) else columns)]
    for name in names:
        if name not in _ROLES and name != "skip":
            known = "wavelength, energy, n, k, delta, beta or skip"
            raise InputError("columns", f"has {reprlib.repr(name)}, but a column is {known}")
    return tuple(_ROLES.get(name, name) for name in names)


def _layout(table: Columns, name: str, columns: Sequence[str] | None, unit: str | None) -> tuple[tuple[str, ...], str]:
    """The role of each column and the unit: from the keys, else the header, else the file's ending."""
    roles, stated = _heading(table.header)
    usual_roles, usual_unit = _BY_ENDING.get(PurePath(name).suffix.lower(), (None, None))
    if unit is not None:
        stated = _SPELLINGS.get("".join(_words(unit))) if unit not in ("meV", "MeV") else None
        if stated is None:
            raise InputError("unit", f"must be one of {', '.join(UNITS)}, not {reprlib.repr(unit)}")
    if roles is None and usual_roles is not None:
        roles = (UNITS[stated][0], *usual_roles[1:]) if stated else usual_roles
    roles = roles if columns is None else _given_roles(columns)
    if roles is None:
        also = "" if stated else ', and its unit, such as unit = "nm"'
        raise InputError(name, f"does not say whether it holds n, k or δ, β; give {_EXAMPLES}{also}")
    if len(roles) != table.values.shape[1]:
        found = f"has {table.values.shape[1]} columns, but {len(roles)} are named ({', '.join(roles)})"
        raise InputError(name, f'{found}; name each, as in {_EXAMPLES}, with "skip" for the rest')
    if any(sum(map(roles.count, pair)) not in counts for pair, counts in _COUNTS):
        needs = "one of wavelength and energy, one of n and delta, and at most one of k and beta"
        raise InputError(name, f"is read as {', '.join(roles)}, but columns must have {needs}")
    axis = next(role for role in roles if role in _AXES)
    stated = stated or (usual_unit if axis == "wavelength" else None)
    if stated is None or UNITS[stated][0] != axis:
        known = ", ".join(f'"{unit}"' for unit in UNITS if UNITS[unit][0] == axis)
        raise InputError(name, f"has no unit that suits its {axis}; give unit = one of {known}")
    return roles, stated


_COUNTS = ((_AXES, (1,)), (("n", "delta"), (1,)), (("k", "beta"), (0, 1)))


def _wavelengths(table: Columns, name: str, column: int, unit: str) -> RealArray:
    axis, size = UNITS[unit]
    values = table.values[:, column] * size
    _refuse(values <= 0, table, name, f"the {axis} must be positive")
    return values if axis == "wavelength" else HC_EV_NM / values


def _refuse(wrong: BoolArray, table: Columns, name: str, reason: str) -> None:
    if wrong.any():
        raise InputError(f"{name}, line {table.lines[wrong.argmax()]}", reason)


def _extinction(table: Columns, name: str, wavelengths: RealArray, values: RealArray) -> Samples:
    _refuse(values < 0, table, name, "k or β is negative, which is gain; loss is positive")
    return Samples(wavelengths, values)


def parse_material(text: str, name: str, columns: Sequence[str] | None = None, unit: str | None = None) -> Dispersive:
    """The material in a file's text. `columns` and `unit` settle what the file does not say."""
    if is_yaml(text):
        if columns is not None or unit is not None:
            raise InputError(name, "is a refractiveindex.info file, which takes neither columns nor unit")
        return read_yaml(text, name)
    second = _SECOND_TABLE.search(text)
    if second and "n" in _words(second[0]):
        second = None
    table = read_columns(text[: second.start()] if second else text, name)
    roles, unit = _layout(table, name, columns, unit)
    data = dict(zip(roles, table.values.T, strict=True))
    wavelengths = _wavelengths(table, name, roles.index(UNITS[unit][0]), unit)
    n = data["n"] if "n" in data else 1 - data["delta"]
    short = n[wavelengths < X_RAYS]
    if columns is None and short.size and np.median(short) < MIXED_UP:
        reason = f"read as {', '.join(roles)} in {unit}, it has n = {np.median(short):.3g} in X-rays"
        raise InputError(name, f"{reason}; n, k and δ, β may be mixed up, so give {_EXAMPLES}, and unit")
    _refuse(n < 0, table, name, "n is negative")
    loss = data.get("k", data.get("beta"))
    k = None if loss is None else _extinction(table, name, wavelengths, loss)
    if second:
        below = read_columns(text[second.start() :], name, first_line=text.count("\n", 0, second.start()) + 1)
        k = _extinction(below, name, _wavelengths(below, name, 0, unit), below.values[:, 1])
        roles = (*roles, "k")
    density = re.search(r"density ?= ?(\d+(?:[.,]\d+)?)", "\n".join(table.header), re.IGNORECASE)
    packed = f" at {density[1].replace(',', '.')} g/cm3" if density else ""
    origin = f"the file {name}{packed}, read as {', '.join(roles)} in {unit}"
    return Dispersive(name, origin, Samples(wavelengths, n), k)


def read_material(path: str | Path, columns: Sequence[str] | None = None, unit: str | None = None) -> Dispersive:
    """The material in a file of optical constants. `columns` and `unit` settle what the file does not say."""
    return parse_material(read_text(Path(path).expanduser(), limit=DATA_LIMIT), str(path), columns, unit)
