"""What the workflow's rules run. A rule and its function share a name."""
