"""Evidence that the lab measures well: proficiency tests, other labs, method verification."""
