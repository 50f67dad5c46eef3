"""File formats. Each entry here joins a decoder to its generator and plot as `FORMAT`, and is found by file name."""
