"""The public verbs. Each command is a thin shell over the function of the same name."""
