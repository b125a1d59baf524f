"""The live page. It has no mathematics: `questions` lists the public calls whose answers it shows."""
