"""A material in a job file."""

from functools import lru_cache, partial
from typing import Annotated

from pydantic import PlainValidator

from hpc_grating.campaign import units
from hpc_grating.campaign.sweeps import Choice, Swept, chosen, read_swept
from hpc_grating.campaign.tables import Table, each
from hpc_grating.campaign.values import Density, resolved
from hpc_grating.model.errors import InputError
from hpc_grating.model.materials import Henke
from hpc_grating.model.media import PEC, VACUUM, Material, Medium

# Layers of one material share one object, which is then evaluated once for each point.
_henke = lru_cache(maxsize=256)(Henke)


def _read_complex(given: object) -> Swept | list[Swept]:
    if not isinstance(given, list):
        return read_swept(units.NUMBER, given)
    if len(given) != 2:
        raise InputError("", "must be a number or a pair [re, im]")
    return each(partial(read_swept, units.NUMBER), given)


Complex = Annotated[Swept | list[Swept], PlainValidator(_read_complex)]


def _complex(value: Swept | list[Swept], choice: Choice) -> complex:
    return complex(*resolved(value, choice)) if isinstance(value, list) else complex(chosen(value, choice))


class _MaterialTable(Table):
    planned = ("library", "file")
    n: Complex | None = None
    eps: Complex | None = None
    mu: Complex | None = None
    formula: str | None = None
    density: Density | None = None

    def build(self, choice: Choice) -> Material:
        if self.n is not None:
            return Medium.from_index(_complex(self.n, choice))
        if self.eps is not None:
            return Medium(_complex(self.eps, choice), 1 if self.mu is None else _complex(self.mu, choice))
        return _henke(self.formula or "", None if self.density is None else chosen(self.density, choice))


_NAMED: dict[str, Material] = {"vacuum": VACUUM, "pec": PEC}
_MATERIAL_KEYS = ({"n"}, {"eps"}, {"eps", "mu"}, {"formula"}, {"formula", "density"})


def _read_material(given: object) -> str | _MaterialTable:
    if isinstance(given, str):
        name = given.strip()
        return name.lower() if name.lower() in _NAMED else name
    if not isinstance(given, dict):
        raise InputError("", 'must be "vacuum", "pec", an element such as "Au", or a table such as { n = 1.5 }')
    table = _MaterialTable.read(given)
    if set(given) not in _MATERIAL_KEYS:
        found = " and ".join(given) or "nothing"
        raise InputError("", f"needs n alone, or eps with an optional mu, or formula with density; it has {found}")
    return table


MaterialEntry = Annotated[str | _MaterialTable, PlainValidator(_read_material)]


def material_of(entry: MaterialEntry, choice: Choice) -> Material:
    """The material at one point."""
    if isinstance(entry, str):
        return _NAMED[entry] if entry in _NAMED else _henke(entry)
    return entry.build(choice)


def source_of(entry: MaterialEntry, choice: Choice) -> str:
    """Where a material's optical constants come from, in words."""
    material = material_of(entry, choice)
    if isinstance(material, Henke):
        fixed = isinstance(entry, str) or isinstance(entry.density, float | None)
        density = f"{material.density:g} g/cm3" if fixed else "the swept density"
        return f"{material.formula} at {density}, from the Henke tables"
    return entry if isinstance(entry, str) else "constants given in the job"
