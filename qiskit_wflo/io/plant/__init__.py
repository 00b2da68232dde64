"""The reader of a whole windIO wind energy system, which windIO also calls a plant."""
