"""Solving instances to keep their runs: the plan, the workers, and instance generators."""
