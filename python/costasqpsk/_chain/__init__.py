"""The receiver block, its settings, and the blocks that carry arrays through a flowgraph."""
