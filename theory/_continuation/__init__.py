"""Following curves of fixed points and of folds. Nothing here knows a `Model`."""
