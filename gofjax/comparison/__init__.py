"""K-sample permutation tests of whether several groups share a distribution."""
