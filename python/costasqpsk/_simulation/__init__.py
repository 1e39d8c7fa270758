"""Test signals, and their error rates."""
