"""What a rig can run as a host. Each entry here names its host `HOST`, and is found by its file name."""
