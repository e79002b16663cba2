"""Data from files: one reader for each format, then what their columns and arrays mean.

What a file says of itself decides. Where it says too little, the user is asked for a key.
"""
