"""The pricing problem: finding the trips whose reduced cost is low enough to matter."""
