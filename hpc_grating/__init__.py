"""Diffraction gratings by boundary integral equations.

The names in `__all__` are the public interface. Importing the package starts no MPI and compiles nothing.
"""

from hpc_grating.api import read_profile, solve
from hpc_grating.formats.material_library import library_material
from hpc_grating.formats.material_names import material
from hpc_grating.formats.optical_constants import read_material
from hpc_grating.model.directions import directions
from hpc_grating.model.errors import InputError
from hpc_grating.model.grating import Grating
from hpc_grating.model.layers import Layer, Repeat
from hpc_grating.model.materials import Henke
from hpc_grating.model.media import PEC, VACUUM, Medium
from hpc_grating.model.mounts import Deviation, FixedAngle, FixedFocus, IncludedAngle, Littrow, OffPlane, OnBlaze
from hpc_grating.model.profiles import Blazed, Flat, Fourier, Lamellar, Polygon, Sine, Trapezoid, Triangle
from hpc_grating.model.realization import Realization
from hpc_grating.model.rods import Ellipse, Outline, Rectangle, Rod
from hpc_grating.model.roughness import PowerSpectrum, Roughness
from hpc_grating.model.wave import Polarization, Wave
from hpc_grating.solvers.solution import Orders, Solution

__version__ = "0.1.0"

__all__ = [
    "PEC",
    "VACUUM",
    "Blazed",
    "Deviation",
    "Ellipse",
    "FixedAngle",
    "FixedFocus",
    "Flat",
    "Fourier",
    "Grating",
    "Henke",
    "IncludedAngle",
    "InputError",
    "Lamellar",
    "Layer",
    "Littrow",
    "Medium",
    "OffPlane",
    "OnBlaze",
    "Orders",
    "Outline",
    "Polarization",
    "Polygon",
    "PowerSpectrum",
    "Realization",
    "Rectangle",
    "Repeat",
    "Rod",
    "Roughness",
    "Sine",
    "Solution",
    "Trapezoid",
    "Triangle",
    "Wave",
    "directions",
    "library_material",
    "material",
    "read_material",
    "read_profile",
    "solve",
]
