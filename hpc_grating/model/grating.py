"""A grating as the user describes it, with materials that may depend on the wavelength."""

from dataclasses import dataclass
from functools import lru_cache

from hpc_grating.model.curves import Curve
from hpc_grating.model.errors import InputError, require_positive
from hpc_grating.model.media import VACUUM, Material
from hpc_grating.model.profiles import FLAT, Profile


@lru_cache(maxsize=64)
def curve_of(profile: Profile, period: float) -> Curve:
    """The profile's curve. The points of a sweep share it, and the checks that made it."""
    try:
        return profile.curve(period)
    except InputError as error:
        raise error.within("profile") from None


@dataclass(frozen=True, kw_only=True)
class Grating:
    """A periodic boundary between a substrate and a lossless cover. The period is in nm."""

    period: float
    substrate: Material
    profile: Profile = FLAT
    cover: Material = VACUUM

    def __post_init__(self) -> None:
        require_positive("period", self.period)
        curve_of(self.profile, self.period)
