"""Who may use the hub, and how often."""
