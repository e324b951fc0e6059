"""Errors, the memory budget, progress, cancellation, atomic writes and the kernel decorators."""
