"""Checking a value's class without importing a package that is optional or slow to load."""


def is_a(value: object, *class_names: str) -> bool:
    """Return whether the value's class, or one of its base classes, has one of these names."""
    return any(base.__name__ in class_names for base in type(value).__mro__)
