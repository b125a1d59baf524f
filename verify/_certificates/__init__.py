"""Proofs that mu_c lies between two decimals: `certify` finds one, and `proof` checks it."""
