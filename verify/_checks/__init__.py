"""The numerics of one model, held against the high-precision twin and against a literal cascade."""
