"""The commented files that `init` writes."""
