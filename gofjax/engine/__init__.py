"""Compiles kernels and runs them on CPUs and GPUs. It holds the one simulation loop."""
