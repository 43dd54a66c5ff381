from ga.algorithms import Solution, solve
from ga.errors import InputError
from ga.generate import SET_NAMES, Recipe, benchmark_set
from ga.instance import Instance
from ga.schedules import Operation, makespan, schedule
