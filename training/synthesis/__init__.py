"""From notes to labelled sound."""
