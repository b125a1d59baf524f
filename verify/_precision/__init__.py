"""The equations once more: to many digits, in rigorous enclosures, and exactly."""
