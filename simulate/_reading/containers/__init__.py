"""Files that hold other files: archives and workbooks. `sources.py` opens them."""
