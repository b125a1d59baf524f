"""Delimited text as people save it, whatever it stands for."""
