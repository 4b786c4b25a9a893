"""`tonewire transcribe` as jobs: which files to read and to write, and running them in parallel."""
