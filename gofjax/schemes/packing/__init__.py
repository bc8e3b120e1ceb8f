"""How each kind of data gets into its kernels and back, and what those kernels cost."""
