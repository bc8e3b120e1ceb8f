"""What statistics see of fitted data: sorted samples, or counts in cells."""
