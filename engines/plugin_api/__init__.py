"""The base classes of filters and detectors, and the text that names one with its options."""
