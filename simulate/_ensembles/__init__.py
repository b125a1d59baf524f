"""Many cascades on many networks, and the workers that run them."""
