"""Text as people and programs save it: encodings, printed numbers and tables."""
