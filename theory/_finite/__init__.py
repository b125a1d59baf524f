"""The chance of a global cascade on a finite network. Start at `chance`."""
