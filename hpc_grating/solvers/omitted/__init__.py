"""The light in the orders that a truncated Fourier series omits: the second witness of its error.

Two truncations agree if both lack the same bright order. But the field in hand, times the contrast, is a current in
*every* order, and its part outside the basis is what the solution leaves of Maxwell's equations. The flat `background`
turns that residual into the power that each omitted order would take (`powers`), which is large only where an order is
phase-matched, or runs along a guided mode (`guided`). Each method gives its own currents, in its module `residual`.

Two estimates need no solve: the harmonics that narrow `features` take, and the orders into which `facets` reflect.

Lengths are in units of 1/k0.
"""
