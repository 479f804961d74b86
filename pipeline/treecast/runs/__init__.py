"""Recorded runs and their readers."""
