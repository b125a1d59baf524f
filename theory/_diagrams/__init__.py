"""From a model and a range to the branches of its diagram."""
