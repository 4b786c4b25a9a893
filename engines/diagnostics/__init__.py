"""Error messages: their classes, their remedies on each system, and users' text made safe to show."""
