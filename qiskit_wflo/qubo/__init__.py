"""A binary quadratic model as arrays, to and from ``QuadraticProgram``. Nothing here is public."""
