"""The sum over degree of w_k B_k(q), with a bound on all that is left out or approximated."""
