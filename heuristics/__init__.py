"""Compiled searches over one state."""
