"""Regions that learn from each other. See docs/pooling.md."""
