"""A job as a list of shards and their merge, with its result folder."""
