"""Wind and rules become a model, and an answer becomes a layout."""
