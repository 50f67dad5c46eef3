"""The instruments and the world that they measure. Nothing here does I/O or reads a clock."""
