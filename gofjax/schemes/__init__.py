"""How the data were recorded: the ``Scheme`` protocol, and a module for each kind of data."""
