"""The whole lab in one file, and an embedded lab's daily copies."""
