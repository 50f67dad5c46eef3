"""The generator, the exports and the map of .MGR files."""
