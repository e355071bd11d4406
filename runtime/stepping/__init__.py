"""Take steps: the stages that the manifest lists, the limits on their length, and the clock. It holds no physics."""
