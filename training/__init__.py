"""Makes the default detector's weights. See docs/training.md."""
