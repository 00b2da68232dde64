"""Repeated solves, their statistics, and a report."""

from .design import Experiment, paper_design
from .penalty_scan import PenaltyPoint, scan_penalty
from .records import RunRecord, read_runs
from .running import run_study
from .statistics import ScalingFit, Summary, fit_scaling, summarize

__all__ = [
    "Experiment",
    "PenaltyPoint",
    "RunRecord",
    "ScalingFit",
    "Summary",
    "fit_scaling",
    "paper_design",
    "read_runs",
    "run_study",
    "scan_penalty",
    "summarize",
]
