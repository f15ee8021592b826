# A team on one queue, through a day with two peaks, a lunch break and a closed night.
#
#   wareopt evaluate station-team.yaml    flow time, queue and utilization by hour, with the pickers below
#   wareopt optimize station-team.yaml    the fewest pickers who meet the goal
#
# The figures are synthetic. `wareopt calibrate station LOG` finds your own team and hours.
station:
  pickers: 4                       # whoever has been free longest takes the oldest order
  arrivals:
    totes_per_hour: 520            # the mean of the open hours
    order_size: {geometric: {p: 0.25}}             # 4 totes on average
    open_orders: 6                 # orders whose totes come mixed
    # One factor an hour from midnight, in any scale; 0 is closed. A week would have 168.
    hourly_factors: [0, 0, 0, 0, 0, 0, 6, 9, 13, 15, 11, 8, 5, 10, 15, 13, 9, 6, 0, 0, 0, 0, 0, 0]
  ept:                             # effective process time: all that a tote claims of its picker
    first_s: {gamma: {mean: 30, scv: 0.5}}         # an order's first tote
    rest_s: {gamma: {mean: 18, scv: 0.5}}
  off_duty:
    - {from_s: 6 h, to_s: 7 h, pickers: 2}         # two start an hour later
    - {from_s: 12 h, to_s: 12.5 h}                 # everyone stops for lunch, while totes keep coming
  skip_closed_hours: true          # an order that is left open does not count the night
  goal:
    order_flow_s: 6 min            # on average, from an order's first tote arriving to its last leaving
    choose_pickers: true           # leave out to keep the pickers and find the highest rate
