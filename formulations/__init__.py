"""Exact models of one state."""
