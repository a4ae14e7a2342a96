"""Branch, cut and price: the search tree over the master problem, for any number of orders.

search       takes the node of least bound, and solves its program
cutting      adds the rows that its solution breaks
narrowing    lists the few routes that are left once the gap is small
branching    splits what is still fractional
combining    puts known routes together, for better plans
"""
