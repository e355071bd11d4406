"""Pictures and exports of a result: `python -m runtime.plot result.nc`."""
