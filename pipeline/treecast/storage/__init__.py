"""Files: finding and decoding them, the parse cache, stored runs, tables, atomic folders."""
