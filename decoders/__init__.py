"""Bytes to values, for streams and files: one module a format."""
