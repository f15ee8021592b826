"""The station as others would simulate it, and the floor of drawing its random numbers alone."""

import random

import ciw
import numpy as np
import simpy

MEAN_EPT_S = 17.5 * (1 + 120 / 1800) + 12.5 / 10.5


def lean_simpy(totes: int, load: float) -> tuple[float, float]:
    """The paper's detailed model with orders of 1 to 20 totes. Returns the mean tote and order flow times."""
    env, rng = simpy.Environment(), random.Random(0)
    orders, tote_flows_s, order_flows_s = simpy.Store(env), [], []

    def miniload():
        left, buffers = [0, 0, 0], [None, None, None]
        for _ in range(totes):
            yield env.timeout(rng.expovariate(load / MEAN_EPT_S))
            stream = int(3 * rng.random())
            if not left[stream]:
                left[stream], buffers[stream] = rng.randint(1, 20), simpy.Store(env)
                orders.put((env.now, left[stream], buffers[stream]))
            left[stream] -= 1
            buffers[stream].put(env.now)

    def picker():
        to_outage_s = rng.expovariate(1 / 1800)
        while True:
            began_s, size, buffer = yield orders.get()
            for tote in range(size):
                arrival_s = yield buffer.get()
                seconds = rng.gammavariate(1.25, 14)
                to_outage_s -= seconds
                while to_outage_s < 0:
                    seconds += rng.expovariate(1 / 120)
                    to_outage_s += rng.expovariate(1 / 1800)
                yield env.timeout(seconds if tote else seconds + rng.uniform(10, 15))
                tote_flows_s.append(env.now - arrival_s)
            order_flows_s.append(env.now - began_s)

    env.process(miniload())
    env.process(picker())
    env.run()
    return float(np.mean(tote_flows_s)), float(np.mean(order_flows_s))


def ciw_mg1(totes: int) -> float:
    """144 totes an hour, and gamma times with mean 20 s and SCV 1.5. Returns the mean flow time."""
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(144 / 3600)],
        service_distributions=[ciw.dists.Gamma(1 / 1.5, 30)],
        number_of_servers=[1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(totes)
    return float(np.mean([record.exit_date - record.arrival_date for record in simulation.get_all_records()]))


def draw_only(totes: int) -> None:
    """NumPy's own draws for the same model as `lean_simpy`, in batches that stay in the cache."""
    generator, batch = np.random.Generator(np.random.SFC64(0)), 16_384
    for _ in range(totes // batch):
        generator.standard_exponential(batch + batch // 50)
        generator.random(batch + 2 * batch // 10)
        generator.standard_gamma(1.25, batch)
