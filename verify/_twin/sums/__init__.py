"""The sums over degree in Eqs. (5) and (6) of the paper, with a bound on all that is approximated."""
