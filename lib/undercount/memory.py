"""How much memory this process has needed."""

import sys


def peak_bytes() -> int:
    """Without its workers. Not on Windows, which has no `resource`."""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
