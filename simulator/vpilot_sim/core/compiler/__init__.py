"""What reaches into Numba's internals, but for the vector types of `render.simd`. Kernels use it through `core.jit`."""
