"""Files that say something of each node: its module, its threshold, or that it is a seed."""
