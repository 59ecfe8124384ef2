"""What the vendors' readers share. This is no format, and has no ``READER``."""
