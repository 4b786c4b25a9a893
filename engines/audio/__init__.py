"""Where sound comes from: devices, files, pipes and the demo."""
