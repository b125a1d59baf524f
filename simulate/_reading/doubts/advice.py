"""What settles a doubt."""

AS_EDGES = "Otherwise, --format edge-list reads it as it stands"
AS_LISTS = f"if each line is a node and its neighbours, use --format adjacency-list. {AS_EDGES}"
QUOTES = f"put the names in quotes, or separate them by tabs. {AS_EDGES}"
HEADER = "--header skips it, and --no-header reads it"
SEVERAL = 4  # rows or names that are too many for a coincidence
