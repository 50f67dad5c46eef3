"""The bundled conformance suite: a folder a device, each with its `requirements.toml`."""
