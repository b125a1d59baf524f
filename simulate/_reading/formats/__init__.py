"""A file for each format. `decide.py` lists them."""
