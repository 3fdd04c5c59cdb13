"""NUTS. All code that touches PyMC, PyTensor, nutpie or Numba is here."""
