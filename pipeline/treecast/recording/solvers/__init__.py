"""How each solver is recorded. Each module has one class that is a ``job.Solver``."""
