"""Named farms. Their tables are the files in ``data``."""
