"""OpenCL and MPI: the choice of a device, its memory, the generated kernels and their launches."""

import os

# PyOpenCL reads this on import. Drivers keep their own caches of compiled kernels.
os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
