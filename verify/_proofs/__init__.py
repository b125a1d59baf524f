"""The table of statements, and the evidence for each."""
