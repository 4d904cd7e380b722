"""A stand-in for CuPy. It builds the same CUDA C++ for this machine, and is as strict as CuPy about what lies where."""

import ctypes
import hashlib
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as host_linalg

_PRELUDE = """#include <math.h>
#include <string.h>
#define __device__
#define __global__
static struct { unsigned x; } blockIdx, blockDim = {1}, threadIdx;
extern "C" void set_thread(unsigned block, unsigned size, unsigned thread) {
  blockIdx.x = block; blockDim.x = size; threadIdx.x = thread;
}
#define __longlong_as_double(x) __builtin_bit_cast(double, (long long)(x))
#define __double_as_longlong(x) __builtin_bit_cast(long long, (double)(x))
"""


class DeviceArray(np.ndarray):
    def __array_ufunc__(self, ufunc, method, *inputs, out=None, **options):
        plain = [
            host(each) if isinstance(each, np.ndarray) and each.ndim else np.asarray(each) for each in inputs
        ]
        options |= {"out": tuple(map(host, out))} if out else {}
        return np.asarray(getattr(ufunc, method)(*plain, **options)).view(DeviceArray)


def host(array):
    assert isinstance(array, DeviceArray), "an array of the host's was used on the device"
    return array.view(np.ndarray)


def device(array):
    assert np.asarray(array).dtype.names is None, "CuPy has no records"
    return np.array(array, order="C").view(DeviceArray)


@cache
def _built(source):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{hashlib.sha256(source.encode()).hexdigest()[:12]}.so"
        command = ["g++", "-x", "c++", "-", "-std=c++17", "-ffp-contract=off", "-shared", "-fPIC", "-o", path]
        subprocess.run(command, input=_PRELUDE + source, text=True, check=True)
        return ctypes.CDLL(str(path))


def _argument(value):
    if type(value) in (np.int64, np.float64):
        return ctypes.c_int64(value) if type(value) is np.int64 else ctypes.c_double(value)
    assert host(value).flags.c_contiguous, "RawKernel ignores strides"
    return ctypes.c_void_p(value.ctypes.data)


class HostCupy:
    linalg = SimpleNamespace(norm=lambda x: np.linalg.norm(host(x)))
    exp, asarray = np.exp, staticmethod(device)

    def __init__(self):
        self.sources, self.launches, self.largest_array = [], [], np.inf
        self.after_launch = lambda arguments: None

    def empty(self, shape, dtype=float):
        if np.prod(shape) * np.dtype(dtype).itemsize > self.largest_array:
            raise MemoryError("Out of memory")
        return device(np.ones(shape, dtype))

    def zeros(self, shape):
        return device(np.zeros(shape))

    def zeros_like(self, a):
        return device(np.zeros_like(host(a)))

    def asnumpy(self, a):
        return host(a).copy()

    def bincount(self, x, weights):
        return device(np.bincount(host(x), host(weights)))

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: None)

    def RawKernel(self, code, name, options):
        self.sources.append(code)

        def launch(grid, block, arguments):
            library, passed = _built(code), list(map(_argument, arguments))
            assert 8 * len(passed) <= 4096, "CUDA's limit on a kernel's parameters"
            for thread in range(grid[0] * block[0]):
                library.set_thread(thread // block[0], block[0], thread % block[0])
                getattr(library, name)(*passed)
            self.launches.append(int(arguments[0]))
            self.after_launch(arguments)

        launch.compile = lambda: _built(code)
        return launch


class _Matrix:
    def __init__(self, arg1):
        assert sparse.isspmatrix(arg1)
        self.matrix = arg1

    def __matmul__(self, vector):
        return device(self.matrix @ host(vector))


def _gmres(A, b, x0, *, rtol, restart, maxiter):
    found, info = host_linalg.gmres(A, host(b), host(x0), rtol=rtol, restart=restart, maxiter=maxiter)
    return device(found), info


SPARSE = SimpleNamespace(csr_matrix=_Matrix)
SPARSE_LINALG = SimpleNamespace(
    LinearOperator=lambda shape, matvec, dtype: host_linalg.LinearOperator(
        shape, lambda x: host(matvec(device(x))), dtype=dtype
    ),
    SuperLU=lambda obj: SimpleNamespace(solve=lambda rhs, trans: device(obj.solve(host(rhs), trans))),
    spsolve_triangular=lambda A, b, lower: device(
        host_linalg.spsolve_triangular(A.matrix, host(b), lower=lower)
    ),
    gmres=_gmres,
)
