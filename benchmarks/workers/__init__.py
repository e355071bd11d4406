"""Programs that the items start. Each is a process of its own, because PoCL takes its thread count once."""
