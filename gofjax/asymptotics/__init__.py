"""Large-sample theory: orthonormal components, and the tests that are built on them."""
