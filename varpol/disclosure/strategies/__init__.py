"""Every way of reporting. `registry.py` lists them."""
