"""The physics: the one place where an equation is written."""
