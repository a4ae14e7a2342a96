"""States, samples and helpers that several test modules use."""
