"""The measurements of docs/internals/figures.md."""
