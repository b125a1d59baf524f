"""Named seeds that spread far on one network. Start at `find`."""
