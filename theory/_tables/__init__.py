"""The sums over degree as piecewise polynomials in q, which makes them fast and takes in infinite tails.

Start at `modules`. docs/methods.md describes the method under "Sums over degree".
"""
