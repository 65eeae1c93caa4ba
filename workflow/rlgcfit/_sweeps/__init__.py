"""File formats, port pairs and frequency grids."""
