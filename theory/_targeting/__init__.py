"""The cheapest seeding by degree. `traps` has the idea, and `search` uses it."""
