"""The dofp command."""
