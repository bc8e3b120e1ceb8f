"""The names of the columns that go with a data set's values. Readers import them without JAX."""

HIGH = "high"
"""Each row's upper bound. The values are then the lower bounds."""
ENTRY = "entry"
"""The value above which alone a row could have been seen."""
