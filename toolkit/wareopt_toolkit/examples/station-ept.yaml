# A workstation from effective process times, with a finite buffer and a picker who keeps two orders open.
#
# An effective process time (EPT) is all that a tote claims of the picker: the pick, setups, outages and absences.
# The figures here are synthetic. `wareopt calibrate station LOG` measures your own.
station:
  arrivals:
    totes_per_hour: 150            # while the buffer has a free place
    order_size: {geometric: {p: 0.2}}              # 5 totes on average
    open_orders: 3
    buffer_totes: 24
  ept:                             # a tote is complete if the rest of its order has arrived as its pick starts
    first_s: {gamma: {mean: 30, scv: 0.5, shift: 8}}
    rest_s: {gamma: {mean: 17, scv: 1.2, shift: 4}}
    first_incomplete_s: {gamma: {mean: 36, scv: 0.7, shift: 8}}
    rest_incomplete_s: {gamma: {mean: 20, scv: 1.6, shift: 4}}
  active_orders: 2
  goal:
    order_flow_s: 1020
    percentile: 0.9                # nine orders in ten
    demand_totes_per_hour: 400
