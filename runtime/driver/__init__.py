"""A run from its start to its end: its plan and forecast, the time loop, what it says, and how it fails."""
