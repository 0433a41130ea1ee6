"""Names for the array types used throughout the package."""

from typing import Any

from numpy.typing import NDArray

# The names say what an array holds. The checker is not told: numpy's stubs mistake the type of mixed arithmetic.
RealArray = NDArray[Any]
ComplexArray = NDArray[Any]
IntArray = NDArray[Any]
BoolArray = NDArray[Any]
