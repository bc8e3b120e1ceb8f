"""Whether several groups share a distribution."""
