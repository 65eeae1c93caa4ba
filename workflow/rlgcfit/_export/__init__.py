"""A fitted line or coupler, for a simulator."""
