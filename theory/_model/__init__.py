"""The paper's `Model` as a `System`, with its fast way to find fixed points: tables, and a compiled climb."""
