"""Files that put vertices in clusters, as any tool may have written them."""
