"""The mathematics of a branch-and-bound search. No I/O, and no solver."""
