"""The only code that imports Ray: actors that run shards, and the Jobs API client."""
