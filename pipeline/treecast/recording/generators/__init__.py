"""Seeded instance generators."""
