"""Lines, rings and matching. Arrays in and out, SI units, no I/O."""
