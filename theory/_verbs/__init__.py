"""The public functions. Each turns a model into a `System`, calls the solvers, and labels what they find."""
