"""What every folder needs: errors, safe files and folders, the cache, programs, tables in text.

Start with `errors.py` and `files.py`.
"""
