"""Least squares: the model, the objective, start values, lmfit and the uncertainty."""
