"""Result tables and graph files, written whole or not at all."""
