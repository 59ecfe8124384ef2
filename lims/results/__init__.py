"""Results, gates, releases and retests."""
