"""Compiled loops of the controllers. They import only ``hevenv.kernels`` and each other."""
