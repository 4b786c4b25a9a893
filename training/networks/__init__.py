"""The networks in PyTorch, and how each is trained."""
