"""The experiments of the paper's Section VI, with counterparts of its figures and a table of its claims."""
