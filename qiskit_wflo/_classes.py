"""Telling the classes of a package that is optional, or slow to import."""


def is_a(thing: object, *class_names: str) -> bool:
    """``isinstance``, by the names of classes."""
    return any(kind.__name__ in class_names for kind in type(thing).__mro__)
