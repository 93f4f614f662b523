"""The figures of each command, in a module named after it."""
