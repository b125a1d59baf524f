"""Networks of a finite size: the chance of a global cascade."""
