"""One die from its files to its result: checks, pad removal, the fit and the diagnosis."""
