"""A whole reception: from a source, through the receiver, to files and figures."""
