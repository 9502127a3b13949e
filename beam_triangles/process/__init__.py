"""Manages what is global to this process: its imports, memory, timers and progress reports."""
