"""The figures. Each function returns one, and is called inside `style.applied()`."""
