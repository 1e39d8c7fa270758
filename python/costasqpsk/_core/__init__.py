"""What all else builds on: checks, units, modulations, pulses, and the loops by name."""
