"""Which data sets have fits so alike that they can share their replicates."""
