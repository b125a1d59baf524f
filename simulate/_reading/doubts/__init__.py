"""Signs that a table is not the edge list that it would be read as. Each gives a refusal or a note."""
