"""Verifying results: the notes that the verifier and the signer read, and their decisions."""
