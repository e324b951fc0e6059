"""Finding the inputs, and opening them as streams of bytes."""
