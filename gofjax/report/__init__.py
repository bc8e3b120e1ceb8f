"""The presentation of results: terminal text, plots, notebooks and HTML reports."""
