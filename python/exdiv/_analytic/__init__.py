"""The closed forms, in NumPy and SciPy. They share no numerics with the core, so they can check it.

Every function works on flat arrays, and no row's result depends on another row.
"""
