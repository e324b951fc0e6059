"""The k-classes for one k, without a cut tree."""
