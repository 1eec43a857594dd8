"""Loads a MAT file in a process of its own, because SciPy's reader can crash on a corrupt one.

As a script, it takes the path and a limit in bytes. It prints a pickle of the unpacked size and, unless that is past
the limit, the variables.
"""

import math
import pickle
import sys

from scipy.io import matlab

_BYTES_A_NUMBER = 8


def _unpacked_bytes(path: str) -> int:
    try:
        listed = matlab.whosmat(path, appendmat=False)
    except TypeError:  # SciPy cannot list a file that holds MATLAB objects, though it can load one.
        return 0
    return _BYTES_A_NUMBER * sum(math.prod(shape) for _, shape, _ in listed)


def main(path: str, limit: str) -> None:
    size = _unpacked_bytes(path)
    variables = matlab.loadmat(path, appendmat=False, simplify_cells=True) if size <= int(limit) else {}
    pickle.dump((size, variables), sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
