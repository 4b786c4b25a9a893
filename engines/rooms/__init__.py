"""Impulse responses: reading, measuring and blending them."""
