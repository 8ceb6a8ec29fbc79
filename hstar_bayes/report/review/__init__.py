"""The review page's content. Start at `payload.py`; the page itself is in `templates/review/`."""
