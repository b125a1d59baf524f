"""A user's claims, tried on random models."""
