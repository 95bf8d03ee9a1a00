"""yuima's objects (model, sampling, data, yuima) and the checks that make them.

May use: ``laws``, ``formula``, ``report``.
"""
