"""A project folder: its wafers, and the plan of what is to be done for them."""
