"""`nlsw check`: verdicts on other programs' error tables.

Text becomes rows of cells, rows become sheets with the steps running down, a sheet's columns get
their roles, and its errors become the settings that the verdicts judge.
"""
