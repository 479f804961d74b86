"""Ten further structures. They show the general model how SCIP 10 searches.

None is the structure of a bundled family, so those stay unseen by the general model.
"""

from itertools import combinations, permutations
from random import Random

from treecast.recording.generators.program import Program, ones


def independent_set(rng: Random) -> str:
    program = Program()
    take = program.binaries(rng.randint(85, 130))
    density = rng.uniform(0.08, 0.2)
    for edge in combinations(take, 2):
        if rng.random() < density:
            program.row(ones(edge), "<=", 1)
    return program.maximize((rng.randint(8, 12), name) for name in take)


def market_split(rng: Random) -> str:
    """Equality knapsacks: with slack to minimize, or without and then mostly infeasible."""
    program = Program()
    take = program.binaries(rng.randint(17, 26))
    with_slack = rng.random() < 0.6
    slacks = []
    for _ in range(3):
        row = [(rng.randint(1, 99), name) for name in take]
        half = sum(weight for weight, _ in row) // 2
        if with_slack:
            slacks.append(program.variable(half, integer=False))
            row.append((1, slacks[-1]))
        program.row(row, "=", half)
    return program.minimize(ones(slacks or take))


def generalized_assignment(rng: Random) -> str:
    agents, jobs = rng.randint(4, 5), rng.randint(18, 32)
    program = Program()
    assign = [program.binaries(jobs) for _ in range(agents)]
    costs = []
    for names in assign:
        row = [(rng.randint(1, 100), name) for name in names]
        program.row(row, "<=", int(0.8 * sum(load for load, _ in row) / agents))
        costs += [(111 - load + rng.randint(-10, 10), name) for load, name in row]
    for job in zip(*assign, strict=True):
        program.row(ones(job), "=", 1)
    return program.minimize(costs)


def makespan(rng: Random) -> str:
    """Jobs on parallel machines of similar speed."""
    machines, jobs = rng.randint(3, 5), rng.randint(14, 24)
    lengths = [rng.randint(100, 900) for _ in range(jobs)]
    program = Program()
    end = program.variable(2 * sum(lengths), integer=False)
    assign = [program.binaries(jobs) for _ in range(machines)]
    for names in assign:
        times = [length + rng.randint(0, 90) for length in lengths]
        program.row([*zip(times, names, strict=True), (-1, end)], "<=", 0)
    for job in zip(*assign, strict=True):
        program.row(ones(job), "=", 1)
    return program.minimize([(1, end)])


def tardiness(rng: Random) -> str:
    """Weighted tardiness on one machine, with big-M disjunctions."""
    lengths = [rng.randint(5, 50) for _ in range(rng.randint(8, 11))]
    horizon = sum(lengths)
    program = Program()
    jobs = [(program.variable(horizon, integer=False), length) for length in lengths]
    for (first, first_length), (second, second_length) in combinations(jobs, 2):
        before = program.variable()
        big = 2 * horizon
        program.row([(1, first), (-1, second), (big, before)], "<=", big - first_length)
        program.row([(1, second), (-1, first), (-big, before)], "<=", -second_length)
    costs = []
    for start, length in jobs:
        late = program.variable(2 * horizon, integer=False)
        program.row([(1, start), (-1, late)], "<=", rng.randint(0, 2 * horizon // 3) - length)
        costs.append((rng.randint(1, 9), late))
    return program.minimize(costs)


def max_cut(rng: Random) -> str:
    program = Program()
    sides = program.binaries(rng.randint(36, 56))
    gains = []
    for left, right in rng.sample(list(combinations(sides, 2)), 4 * len(sides)):
        cut = program.variable(integer=False)
        program.row([(1, cut), (-1, left), (-1, right)], "<=", 0)
        program.row(ones([cut, left, right]), "<=", 2)
        gains.append((rng.randint(1, 20), cut))
    return program.maximize(gains)


def max_sat(rng: Random) -> str:
    program = Program()
    atoms = program.binaries(rng.randint(36, 60))
    penalties = []
    for _ in range(int(len(atoms) * rng.uniform(5.5, 8))):
        clause = [(rng.choice((-1, 1)), name) for name in rng.sample(atoms, 3)]
        missed = program.variable()
        program.row([*clause, (1, missed)], ">=", 1 - sum(sign < 0 for sign, _ in clause))
        penalties.append((rng.randint(1, 10), missed))
    return program.minimize(penalties)


def general_integer(rng: Random) -> str:
    """Dense rows of mixed sign over general integers."""
    program = Program()
    names = [program.variable(10) for _ in range(rng.randint(26, 44))]
    for _ in range(rng.randint(16, 26)):
        row = [(rng.randint(-40, 99), name) for name in names]
        program.row(row, "<=", rng.randint(1500, 2500))
    return program.maximize((rng.randint(80, 120), name) for name in names)


def tour(rng: Random) -> str:
    """Travelling salesman with Miller-Tucker-Zemlin order constraints."""
    count = rng.randint(11, 18)
    centres = [complex(rng.randint(0, 900), rng.randint(0, 900)) for _ in range(5)]
    cities = [
        rng.choice(centres) + complex(rng.randint(0, 300), rng.randint(0, 300))
        for _ in range(count)
    ]
    program = Program()
    arcs = {pair: program.variable() for pair in permutations(range(count), 2)}
    order = [program.variable(count - 1, integer=False) for _ in range(count)]
    for city in range(count):
        for end in (0, 1):
            program.row(ones(name for pair, name in arcs.items() if pair[end] == city), "=", 1)
    for (tail, head), name in arcs.items():
        if tail and head:
            program.row([(1, order[tail]), (-1, order[head]), (count, name)], "<=", count - 1)
    return program.minimize((int(abs(cities[a] - cities[b])), arc) for (a, b), arc in arcs.items())


def facility_location(rng: Random) -> str:
    """Capacitated facility location where one facility serves each customer."""
    sites = rng.randint(10, 14)
    demands = [rng.randint(5, 35) for _ in range(rng.randint(24, 36))]
    program = Program()
    serve = [program.binaries(len(demands)) for _ in range(sites)]
    costs = []
    for names in serve:
        is_open = program.variable()
        capacity = int(sum(demands) * rng.uniform(1.1, 2.0) / sites)
        program.row([*zip(demands, names, strict=True), (-capacity, is_open)], "<=", 0)
        costs += [(rng.randint(300, 500), is_open), *((rng.randint(1, 60), x) for x in names)]
    for customer in zip(*serve, strict=True):
        program.row(ones(customer), "=", 1)
    return program.minimize(costs)


STRUCTURES = (
    independent_set,
    market_split,
    generalized_assignment,
    makespan,
    tardiness,
    max_cut,
    max_sat,
    general_integer,
    tour,
    facility_location,
)
