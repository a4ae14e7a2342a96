"""Value functions: their files and their training."""
