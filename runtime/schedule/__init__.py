"""Turn lists of kernels into launches, with the halo exchanges that they need, in an order that suits the cache."""
