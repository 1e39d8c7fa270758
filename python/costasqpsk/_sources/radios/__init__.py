"""Radios, and the process that runs each one's driver."""
