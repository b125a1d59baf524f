"""Networks from files and from other libraries' graphs. To add a file format, see `decide.py`."""
