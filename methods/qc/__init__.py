"""Quality control: single checks, and the holds that follow from their order."""
