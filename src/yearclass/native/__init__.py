"""Compiles a PyTensor graph of fixed shapes, and its gradient, to machine code through LLVM.

`lower` turns the graph into loops over arrays, `reverse` differentiates them, `emit` writes them as LLVM text, and
`machine` compiles and loads that. What it does not know, it refuses with `NotImplementedError`.
It knows nothing of fish.
"""
