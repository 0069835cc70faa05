"""Seeded problems that share neither solver nor prior with wavelaw, to measure its verdicts on.

`SEEDS` are frozen: nothing may be tuned on them. Seeds below 1000 are for tuning, and lack over
a third of the geometries, sensor errors and lawless fields.
"""

from unseen.plans import SEEDS, Plan, plan
from unseen.problems import Problem, draw_problem

__all__ = ["SEEDS", "Plan", "Problem", "draw_problem", "plan"]
