"""CPLEX."""
