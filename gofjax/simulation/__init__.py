"""Random streams, blocks, devices, null distributions, p-values and min-p."""
