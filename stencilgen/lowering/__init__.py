"""From a program to OpenCL, one pass to a file."""
