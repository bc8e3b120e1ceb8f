"""``gofjax check``: whether each device computes what it should, and how fast."""
