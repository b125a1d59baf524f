"""What all folders share: errors, limits, grids, labels, text and memory."""
