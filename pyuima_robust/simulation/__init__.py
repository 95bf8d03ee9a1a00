"""Euler paths, jumps, spikes and R's random stream."""
