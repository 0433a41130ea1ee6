"""How a parameter changes a conformal stack, from the problem posed at a nudged value."""

from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.model.geometry.curves import Arc, Curve
from hpc_grating.model.layered.layers import MOST_LAYERS
from hpc_grating.model.layered.stack import films
from hpc_grating.model.materials.media import Filling, Medium
from hpc_grating.model.problem import Problem

# Points of an arc that show how far it moves. Their irrational spacing falls on the nodes of no harmonic.
PROBES = np.arange(1, 5) * np.sqrt(2) % 1


class Layers(NamedTuple):
    """A stack with its repetitions written out, from the bottom up."""

    fillings: list[Filling]  # the substrate, the films and the cover
    thicknesses: list[float]  # of the films, in nm
    lifts: RealArray  # of the boundaries, in nm


def layers_of(problem: Problem) -> Layers:
    """The problem's stack, written out."""
    every = list(films(problem.stack.items, MOST_LAYERS))
    thicknesses = [film.thickness for film in every]
    fillings = [problem.substrate, *(film.filling for film in every), problem.cover]
    return Layers(fillings, thicknesses, np.cumsum([problem.stack.lift, *thicknesses]))


class Motion(NamedTuple):
    """What a `step` of one parameter does: boundaries rise, their profile may become another `arc`, media change."""

    step: float
    rise: RealArray  # of each boundary, in nm for each unit of the parameter
    arc: Arc | None
    media: dict[int, Medium]  # the new ones, by their places among `Layers.fillings`
    size: float  # about how much k0 y of any point, or any index, changes for each unit of the parameter

    def displacement(self, t: RealArray, points: ComplexArray) -> ComplexArray:
        """d(x + iy) by the parameter, in nm, of the profile's `points` at its own parameters t."""
        return np.zeros_like(points) if self.arc is None else (self.arc.point(t) - points) / self.step


def _is_smooth(curve: Curve) -> bool:
    """Whether the profile is one curved arc without a corner, where the fields could be infinite."""
    return len(curve.arcs) == 1 and not curve.flat and not curve.has_corners


def _changed_media(layers: Layers, nudged: Layers) -> dict[int, Medium] | None:
    """The new media by their regions. None if the regions differ, or one does not keep an isotropic medium."""
    if len(nudged.fillings) != len(layers.fillings):
        return None
    changed = {}
    for region, (old, new) in enumerate(zip(layers.fillings, nudged.fillings, strict=True)):
        if old != new:
            if not isinstance(old, Medium) or not isinstance(new, Medium):
                return None
            changed[region] = new
    return changed


def motion_of(problem: Problem, layers: Layers, nudged: Problem, step: float) -> Motion | None:
    """The motion from a problem with these layers to the `nudged` one.

    None if anything else changes too, such as the light or the number of layers, or if a profile that has corners or is
    flat changes its shape. A new note tells of a change that posing has dropped, such as the first loss in a glass.
    """
    stack, moved, curve = nudged.stack, layers_of(nudged), problem.stack.curve
    if nudged.incidence != problem.incidence or nudged.notes != problem.notes:
        return None
    if curve is None or stack.curve is None or len(stack.boundaries) > 1 or stack.bodies or stack.blurred:
        return None
    if (media := _changed_media(layers, moved)) is None:
        return None
    rise = np.cumsum(np.subtract([stack.lift, *moved.thicknesses], [problem.stack.lift, *layers.thicknesses])) / step
    size = float(abs(rise).max()) * problem.incidence.k0
    for old, new in {(layers.fillings[region], new) for region, new in media.items()}:
        assert isinstance(old, Medium)
        size += abs((new.index - old.index) / step)
    if stack.curve == curve:
        return Motion(step, rise, None, media, size)
    if not _is_smooth(curve) or len(stack.curve.arcs) > 1:
        return None
    arc = stack.curve.arcs[0]
    size += float(abs((arc.point(PROBES) - curve.arcs[0].point(PROBES)) / step).max()) * problem.incidence.k0
    return Motion(step, rise, arc, media, size)
