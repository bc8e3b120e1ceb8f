"""Series: values that follow each other in time, whose replicates keep their dependence."""
