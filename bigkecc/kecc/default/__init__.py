"""The default kECC method: `pipeline.py` lists its stages."""
