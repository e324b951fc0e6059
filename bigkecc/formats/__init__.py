"""Files to and from batches of edges and result tables; graph generators."""
