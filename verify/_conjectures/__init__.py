"""Claims tried on random models."""
