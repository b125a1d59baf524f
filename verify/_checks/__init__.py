"""The numerics of one model, compared with the high-precision twin and with a literal cascade."""
