"""Fixed points, transitions and branches of any `System`. Nothing here knows a `Model`."""
