"""What large-sample theory needs to know of each kind of data."""
