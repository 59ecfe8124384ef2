"""One module for each vendor's format."""
