"""How samples of values and of counts are drawn, fitted and viewed in kernels."""
