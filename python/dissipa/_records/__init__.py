"""Systems that are given by samples: the plant, its diagnostics, and the next experiment."""
