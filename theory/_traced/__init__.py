"""G and H as functions of the parameters that JAX can trace, and derivatives through their solutions.

Each file uses only those before it: `degrees`, `sums`, `parameters`, `equations`.
"""
