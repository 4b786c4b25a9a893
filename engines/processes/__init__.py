"""Starting tonewire's own processes, and stopping them cleanly on a signal."""
