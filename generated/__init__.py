"""OpenCL and manifests written by `python -m stencilgen generate`. Do not edit."""
