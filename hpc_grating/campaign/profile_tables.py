"""A `profile` in a job file."""

from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import PlainValidator

from hpc_grating.campaign.sweeps import Choice, bounds
from hpc_grating.campaign.tables import NOT_BUILT, Table, of_shape
from hpc_grating.campaign.values import Angle, Length, Number, resolved
from hpc_grating.model import profiles
from hpc_grating.model.errors import InputError


class ProfileTable(Table):
    """A shape, whose other keys are the arguments of `builder`."""

    builder: ClassVar[Callable[..., profiles.Profile]] = profiles.Flat
    shape: str

    @property
    def may_overhang(self) -> bool:
        """Whether the profile can lean over, and so cross a lifted copy of itself."""
        return False

    def build(self, choice: Choice) -> profiles.Profile:
        """The profile at one point."""
        return type(self).builder(**{key: resolved(value, choice) for key, value in self if key != "shape"})


class _Sine(ProfileTable):
    builder = profiles.Sine
    depth: Length


class _Blazed(ProfileTable):
    builder = profiles.Blazed
    blaze: Angle
    antiblaze: Angle

    @property
    def may_overhang(self) -> bool:
        return max(*bounds(self.blaze), *bounds(self.antiblaze)) > 90


class _Triangle(ProfileTable):
    builder = profiles.Triangle
    depth: Length
    apex: Number


class _Lamellar(ProfileTable):
    builder = profiles.Lamellar
    depth: Length
    duty: Number


class _Trapezoid(ProfileTable):
    builder = profiles.Trapezoid
    depth: Length
    top: Length
    base: Length

    @property
    def may_overhang(self) -> bool:
        return bounds(self.top)[1] > bounds(self.base)[0]


class _Polygon(ProfileTable):
    builder = profiles.Polygon
    points: list[list[Length]]

    @property
    def may_overhang(self) -> bool:
        return True


class _Fourier(ProfileTable):
    builder = profiles.Fourier
    cos: list[Length] = []  # noqa: RUF012 (pydantic copies defaults)
    sin: list[Length] = []  # noqa: RUF012


_SHAPES: dict[str, type[ProfileTable]] = {
    "flat": ProfileTable,
    "sine": _Sine,
    "blazed": _Blazed,
    "triangle": _Triangle,
    "lamellar": _Lamellar,
    "trapezoid": _Trapezoid,
    "polygon": _Polygon,
    "fourier": _Fourier,
}


def _read_profile(given: object) -> ProfileTable:
    if not isinstance(given, dict):
        raise InputError("", 'must be a table, such as { shape = "sine", depth = 100 }')
    table = given or {"shape": "flat"}
    if table.get("shape") == "measured":
        raise InputError("shape", f'"measured" {NOT_BUILT}')
    return of_shape(table, _SHAPES).read(table)


ProfileEntry = Annotated[ProfileTable, PlainValidator(_read_profile)]
