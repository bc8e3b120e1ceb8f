"""What statistics see of fitted data: a view for each kind of data."""
