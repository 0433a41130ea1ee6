"""How far two solutions of one problem lie apart."""

import math

import numpy as np

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.light.orders import as_orders, order_label
from hpc_grating.solvers.solution import Solution


def largest_power(forms: ComplexArray) -> float:
    """The largest power, over all polarisations, of Hermitian forms shaped (..., 2, 2)."""
    return float(abs(np.linalg.eigvalsh(forms)).max(initial=0)) if np.isfinite(forms).all() else math.inf


def largest_difference(first: Solution, second: Solution) -> tuple[float, str]:
    """The largest difference of an efficiency or an absorption, for any polarisation, and which it is."""
    found = [
        (largest_power(first.absorption_form - second.absorption_form), "absorption"),
        (largest_power(first.unlisted_form - second.unlisted_form), "unlisted orders"),
    ]
    parts = zip(first.absorbers, first.absorber_forms - second.absorber_forms, strict=True)
    found += [(largest_power(form), f"absorption in {name}") for name, form in parts]
    for side, ours, theirs in (("R", first.reflected, second.reflected), ("T", first.transmitted, second.transmitted)):
        if not np.array_equal(ours.orders, theirs.orders):
            return math.inf, "the list of orders"
        forms = zip(as_orders(ours.orders), ours.forms - theirs.forms, strict=True)
        found += [(largest_power(form), f"{side}({order_label(order)})") for order, form in forms]
    return max(found, key=lambda each: each[0])
