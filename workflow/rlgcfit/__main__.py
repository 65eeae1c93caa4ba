"""`python -m rlgcfit`, the same as `rlgcfit`."""

from rlgcfit._cli import main

main()
