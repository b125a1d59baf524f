"""The sums over degree as piecewise polynomials in q, which makes them fast and takes in infinite tails."""
