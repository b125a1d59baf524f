"""Threshold cascades on modular networks. Import its parts: model, theory, simulate, verify and explore."""

__version__ = "0.2.0"
