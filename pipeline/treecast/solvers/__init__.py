"""One package for each solver, with all that knows its log or its interface."""
