"""What both engines share: exact numbers, messages, the run document, outcomes and findings."""
