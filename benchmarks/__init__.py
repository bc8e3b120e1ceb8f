"""Speed and memory, each beside its peer and measured in one run."""
