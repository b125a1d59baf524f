"""Cascades on one network: seeds, thresholds and the kernels that spread them."""
