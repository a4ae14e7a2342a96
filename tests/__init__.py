"""The tests, laid out like the source. What several of them use is in `support` and `conftest`."""
