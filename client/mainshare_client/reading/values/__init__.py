"""Reading a column of cells as numbers, dates, sizes, materials or roles.

What one cell leaves open, such as its unit or the order of its day and month, is settled for the whole column. The
`decide_...` functions are stages that make such a decision, and the `read_...` functions convert the cells under it.
The thresholds and weights of these heuristics are our own choice.
"""
