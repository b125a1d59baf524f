"""Fixed points of one model: the least one, or all of them."""
