"""Diffraction gratings by boundary integral equations."""

__version__ = "0.1.0"
