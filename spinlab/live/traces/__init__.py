"""What the live traces show. `dashboard/traces.py` sends it to the browser."""
