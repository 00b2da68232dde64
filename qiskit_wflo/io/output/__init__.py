"""Writers of layout files, the HTML report and ``result.json``."""
