"""bigkecc as a backend of NetworkX."""
