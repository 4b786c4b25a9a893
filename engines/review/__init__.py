"""The editor's engine: the edits and their journal, the processes that transcribe and play, and the app's link."""
