"""Machine code from formula trees, through llvmlite. Everything here has a NumPy counterpart.

It may import ``formula``, and knows nothing of models or data.
"""
