"""G and H as functions of the parameters that JAX can trace, and derivatives through their solutions."""
