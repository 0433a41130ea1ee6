"""graxpy's X-ray RCWA, on a bare substrate or under one repeated pair of layers."""

import math
from collections.abc import Callable

import grax
import numpy as np
import pandas as pd
from protocol import Reflection, Table, serve

# The h c, in eV nm, with which graxpy turns the energy back into a wavelength.
HC = 1239.8


def _vertices(grating: Table) -> list[tuple[float, float]]:
    period = grating["period"]
    match grating["profile"]:
        case {"shape": "blazed", "blaze": blaze, "antiblaze": antiblaze}:
            rise, fall = math.tan(math.radians(blaze)), math.tan(math.radians(antiblaze))
            apex = period * fall / (rise + fall)
            return [(0, 0), (apex, apex * rise), (period, 0)]
        case {"shape": "trapezoid", "depth": depth, "top": top, "base": base}:
            left = [(0, 0), ((period - base) / 2, 0), ((period - top) / 2, depth)]
            return left + [(period - x, y) for x, y in reversed(left)]
    raise ValueError(f"this driver has no profile {grating['profile']}")


def _material(name: str, medium: Table, energy: float) -> pd.DataFrame:
    n, k = medium["n"]
    constants = pd.DataFrame([(energy / 2, 1 - n, k), (energy * 2, 1 - n, k)], columns=["Energy(eV)", "Delta", "Beta"])
    constants.attrs["name"] = name
    return constants


def _stack(grating: Table, energy: float) -> object:
    substrate = _material("substrate", grating["substrate"], energy)
    match grating.get("layers"):
        case None:
            return grax.BareStack(substrate_material=substrate)
        case [{"repeat": repeat, "layers": [first, second]}]:
            spacing, top = first["thickness"] + second["thickness"], _material("second", second["material"], energy)
            return grax.MultilayerStack(
                substrate_material=substrate,
                material_a=_material("first", first["material"], energy),
                material_b=top,
                top_material=top,
                d_period_nm=spacing,
                gamma=first["thickness"] / spacing,
                n_bilayers=repeat,
            )
    raise ValueError("this driver takes no layers but one repeated pair")


def prepare(job: Table, *, orders: int, dz: float, dx: float = 1.0) -> Callable[[str], Reflection]:
    """The solve of one polarisation, with the harmonics from -orders to orders on a grid of dx by dz nm."""
    energy, grazing = HC / job["light"]["wavelength"], 90 - job["light"]["theta"]
    x, z = np.array(_vertices(job["grating"]), float).T
    grating = grax.ProfileGrating(
        period_lpermm=1e6 / job["grating"]["period"],
        x_points_nm=x,
        z_points_nm=z,
        coating_stack=_stack(job["grating"], energy),
        x_resolution_nm=dx,
        z_resolution_nm=dz,
    )
    settings = {"energy_ev": energy, "grazing_angle_deg": grazing, "fourier_orders": orders, "solver": "rcwa"}

    def solve(polarization: str) -> Reflection:
        result = grax.run_simulation(grating=grating, polarization=polarization, **settings)
        return -result.orders, result.efficiency_all  # it counts its orders the other way

    return solve


if __name__ == "__main__":
    serve(prepare, orders=3, dz=0.1)
