"""Job files, their placeholders and cycles, and the order and freshness of their jobs."""
