"""Where null replicates come from: the ``NullSource`` protocol, and a module for each source."""
