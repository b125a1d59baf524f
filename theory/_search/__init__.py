"""The search for transitions along one parameter, by enclosures that miss no jump."""
