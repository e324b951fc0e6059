"""The exact k-VCC method: `pipeline.py` lists its stages."""
