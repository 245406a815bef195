"""Systems that are given as matrices, polynomials or text."""
