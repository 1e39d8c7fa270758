"""Every signal of a band at once."""
