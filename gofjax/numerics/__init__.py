"""Special functions and solvers that JAX lacks, or computes too slowly."""
