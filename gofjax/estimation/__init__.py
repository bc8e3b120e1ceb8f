"""How parameters are fitted: the ``Estimator`` protocol, and a module for each estimator."""
