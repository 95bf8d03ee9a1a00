"""Euler paths, their noises, spikes, and R's random stream.

May use: ``objects``, ``formula``.
"""
