"""Aligning a hole to a dated record of the same signal. Start at `aligning`."""
