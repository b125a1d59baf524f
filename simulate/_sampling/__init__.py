"""Random networks: drawn from a model, or rewired from a given one."""
