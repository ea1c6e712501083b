"""Compiling, threads and executors, memory, progress and safe writing."""
