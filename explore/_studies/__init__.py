"""Reading a study file and running it."""
