"""Every figure. Each function draws on ``ax``, or on a new pyplot figure, and returns the axes."""

from .counts import plot_counts
from .encoding import plot_encoding_curves
from .farm import plot_avoided_sites, plot_layout, plot_wake_map
from .qubo import plot_penalty_scan, plot_qubo
from .runs import plot_convergence, plot_power_boxes, plot_power_rows, plot_time_scaling
from .wind import plot_rose, plot_thrust_curve

__all__ = [
    "plot_avoided_sites",
    "plot_convergence",
    "plot_counts",
    "plot_encoding_curves",
    "plot_layout",
    "plot_penalty_scan",
    "plot_power_boxes",
    "plot_power_rows",
    "plot_qubo",
    "plot_rose",
    "plot_thrust_curve",
    "plot_time_scaling",
    "plot_wake_map",
]
