"""The report: findings are computed from arrays, turned into charts, and only then drawn."""
