"""Turns a PyTensor graph of fixed shapes into one machine-code function, through LLVM.

PyTensor still builds every equation and every derivative. This replaces only its last stage,
because its own backends take tens of seconds to compile a model and cannot run several draws in
the lanes of one vector register. `Program` is the door; tests hold it to `pytensor.function`.

    lowering    graph -> steps over one flat workspace; indexing and reshaping cost nothing
    schedule    steps -> LLVM functions, with neighbouring elementwise steps fused into one loop
    loops       the RK4 loop and its adjoint
    operations  each scalar operation; special holds exp, log, erfc, gammaln and digamma
    code        LLVM text, written with Python's arithmetic operators
    jit         LLVM text -> machine code, cached on disk
"""
