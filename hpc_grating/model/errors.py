"""The error raised for bad input, and the checks that most values share."""

import math


class InputError(ValueError):
    """Input that cannot be solved. `key` names the value at fault, as a dotted path."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}" if self.key else self.reason

    def within(self, parent: str) -> "InputError":
        """The same error, with its key placed under `parent`."""
        return InputError(f"{parent}.{self.key}" if self.key else parent, self.reason)


def require_finite(key: str, value: complex) -> None:
    """Refuse NaN and infinity."""
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        raise InputError(key, f"must be a finite number, not {value}")


def require_positive(key: str, value: float) -> None:
    """Refuse all but a finite number above zero."""
    require_finite(key, value)
    if value <= 0:
        raise InputError(key, f"must be positive, not {value:g}")


def require_between(key: str, value: float, low: float, high: float = math.inf) -> None:
    """Refuse all but a finite number from `low` to `high`, both included."""
    require_finite(key, value)
    if not low <= value <= high:
        bounds = f"be at least {low:g}" if high == math.inf else f"lie between {low:g} and {high:g}"
        raise InputError(key, f"must {bounds}, not {value:g}")
