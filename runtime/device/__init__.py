"""OpenCL: the choice of a device, its memory, and kernel launches."""
