"""The undisturbed air: soundings, the profile made from one, and the base state."""
