"""From a performance to a score, and to the files that hold either."""
