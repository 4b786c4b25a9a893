"""Makes the default detector's weights. See docs/internals/training.md."""
