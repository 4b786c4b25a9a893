"""The live pipeline, and the engine that runs it."""
