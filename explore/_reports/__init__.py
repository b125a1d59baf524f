"""The HTML report and its sentences."""
