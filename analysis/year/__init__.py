"""The regulatory year: 864 load flows, summed by month and by element."""

from analysis.year.run import YearResult, YearSettings, run_year, solve_year

__all__ = ["YearResult", "YearSettings", "run_year", "solve_year"]
