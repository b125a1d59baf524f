"""Is it true? Proofs, certificates, conjectures, and theory against simulation."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported on first use,
# so that a certificate can be checked without JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
