"""The engine, which compiles kernels and runs them on CPUs and GPUs in the one simulation loop."""
