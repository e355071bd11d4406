"""How large and how long a run will be, known before it starts, and the refusal of what cannot work."""
