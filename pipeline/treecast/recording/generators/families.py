"""The bundled families: one structure each, with sizes drawn from a range."""

from random import Random

from treecast.recording.generators.program import Program, ones


def knapsack(rng: Random) -> str:
    """Multidimensional knapsack with profits correlated to the weights."""
    items, dimensions = rng.randint(30, 56), rng.randint(4, 8)
    weights = [[rng.randint(1, 1000) for _ in range(items)] for _ in range(dimensions)]
    tightness = rng.uniform(0.3, 0.6)
    program = Program()
    take = program.binaries(items)
    for row in weights:
        program.row(zip(row, take, strict=True), "<=", int(tightness * sum(row)))
    profits = [sum(item) // dimensions + rng.randint(0, 400) for item in zip(*weights, strict=True)]
    return program.maximize(zip(profits, take, strict=True))


def set_cover(rng: Random) -> str:
    """Set cover with nearly equal costs, whose relaxation is weak."""
    return _set_cover(rng, rng.randint(38, 58))


def large_set_cover(rng: Random) -> str:
    """The same with more sets, so that a solve lasts long enough to print a log."""
    return _set_cover(rng, rng.randint(60, 85))


def _set_cover(rng: Random, sets: int) -> str:
    program = Program()
    use = program.binaries(sets)
    for _ in range(int(sets * rng.uniform(3.5, 5.0))):
        program.row(ones(rng.sample(use, rng.randint(4, 6))), ">=", 1)
    return program.minimize((rng.randint(20, 30), name) for name in use)


def fixed_charge(rng: Random) -> str:
    """Fixed-charge flow from suppliers to customers: an arc costs to open and to use."""
    suppliers, customers = rng.randint(5, 7), rng.randint(7, 10)
    demands = [rng.randint(10, 60) for _ in range(customers)]
    shares = [rng.randint(10, 30) for _ in range(suppliers)]
    supplies = [sum(demands) * share // sum(shares) + 1 for share in shares]
    program = Program()
    costs = []
    flows: list[list[str]] = []
    for supply in supplies:
        flows.append([])
        for demand in demands:
            capacity = min(supply, demand)
            flow, is_open = program.variable(capacity, integer=False), program.variable()
            program.row([(1, flow), (-capacity, is_open)], "<=", 0)
            costs += [(rng.randint(1, 3), flow), (rng.randint(200, 400), is_open)]
            flows[-1].append(flow)
        program.row(ones(flows[-1]), "<=", supply)
    for demand, incoming in zip(demands, zip(*flows, strict=True), strict=True):
        program.row(ones(incoming), "=", demand)
    return program.minimize(costs)
