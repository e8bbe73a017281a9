"""What serves only one study: its scenarios, its published values, its figures."""
