"""A run from its start to its end: when it stops, what it writes and says, and how it continues or fails."""
