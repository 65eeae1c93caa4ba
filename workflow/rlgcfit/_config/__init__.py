"""The settings: their schema, their YAML, and the file patterns in them."""
