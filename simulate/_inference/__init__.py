"""Thresholds estimated from the times at which nodes adopted."""
