"""Studies cut into shards, and the runner that resumes them."""
