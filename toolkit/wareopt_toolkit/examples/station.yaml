# A picking workstation: its flow times at one rate, and how many stations a demand needs.
#
#   wareopt evaluate station.yaml    flow times at the rate below, and along the sweep
#   wareopt optimize station.yaml    the highest rate that meets the goal
#
# The picker is the one in section V of Andriansyah, Etman and Rooda.
# If you have a log of totes, `wareopt calibrate station LOG` writes a file like this for you.
station:
  arrivals:
    totes_per_hour: 145            # or `utilization: 0.8`, as a share of the picker's capacity
    order_size: {uniform_int: {min: 1, max: 20}}   # totes in an order
    open_orders: 3                 # orders whose totes come mixed
    # buffer_totes: 30             # places for waiting totes; unlimited if left out
  detailed:
    pick_s: {gamma: {mean: 17.5, scv: 0.8}}        # scv is the variance over the squared mean
    setup_s: {uniform: {min: 10, max: 15}}         # before each order's first pick
    time_to_outage_s: {exponential: {mean: 1800}}  # counts picking time only
    outage_s: {exponential: {mean: 120}}
  # active_orders: 2               # let the picker work on the two oldest orders at once
  sweep_totes_per_hour: [70, 100, 130, 160, 170]   # more rates for evaluate to try
  goal:                            # for optimize
    order_flow_s: 1400             # from an order's first tote arriving to its last leaving
    # percentile: 0.95             # for 95% of the orders; without it, for the mean
    demand_totes_per_hour: 600     # for all stations together
