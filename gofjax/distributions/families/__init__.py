"""The built-in families. Each is one class, and one line in `gofjax.distributions.registry`."""
