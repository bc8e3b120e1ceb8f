"""Each format of file, and each kind of Python object, as a ``Table``."""
