"""How parameters are fitted: the ``DensityEstimator`` protocol, and a module for each estimator."""
