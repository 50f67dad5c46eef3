"""Operating a live rig: from any language over HTTP, and from Python."""
