"""How values were rounded: finding the step, judging what it changes, and rounding replicates."""
