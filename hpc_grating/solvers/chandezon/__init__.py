"""Chandezon's method for conformal stacks: Fourier series in a coordinate that follows the profile."""
