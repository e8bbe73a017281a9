"""From a PyTensor graph to one function of machine code.

PyTensor's own numba backend compiles each of a density's hundreds of operations apart, and works
on one number at a time. Writing the whole graph as LLVM code is several times as quick, both to
compile and to run. An operation that is not written here is still compiled by PyTensor.
"""
