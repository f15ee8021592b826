# A new rack that can be ordered: the cheapest bays, beams and load limits for pallets of four kinds.
# Every figure is synthetic, and no supplier's. Put in your supplier's own before anyone builds from the answer.
#
#   wareopt optimize rack-priced.yaml --report rack.html --csv beams.csv --slots slots.csv
#   wareopt evaluate rack-priced.yaml    scores a plain rack at the end of this file
rack:
  demand:
    interarrival_s: {exponential: {mean: 12 min}}
    dwell_s: {lognormal: {mean: 3 d, scv: 1}}
    kinds:
      - {name: cartons, share: 45, height_m: {uniform: {min: 0.9, max: 1.3}}, weight_kg: {uniform: {min: 180, max: 450}}}
      - {name: drinks, share: 30, height_m: 1.45, weight_kg: {triangular: {min: 700, mode: 780, max: 950}}}
      - {name: paper, share: 20, height_m: {uniform: {min: 1.7, max: 2}}, weight_kg: {uniform: {min: 250, max: 480}}}
      # One arrival in twenty, but a fifth of the stock.
      - {name: spare parts, share: 5, height_m: 0.8, weight_kg: 1100, dwell_s: {exponential: {mean: 14 d}}}
  # To replay real pallets instead of `demand`, name a table with their heights and weights:
  # history: pallets.csv
  floor_moves_in: true  # a pallet on the floor goes into the rack once a slot that fits it is free
  frame:
    max_beam_height_m: 7.5  # the truck's reach
    ceiling_m: 9.2
    pallets_per_level: 3
    pitch_m: 50 mm
    clearance_m: 75 mm
    clearances: [{above_m: 3, clearance_m: 100 mm}, {above_m: 6, clearance_m: 125 mm}]
    lift_limits: [{above_m: 5, max_kg: 800}]  # what the truck lifts that high
    beams:  # the capacity and price of a pair, front and back; inches and pounds work too, as in 4 in and 5300 lb
      - {name: light, thickness_m: 80 mm, capacity_kg: 1500, price: 60}
      - {name: medium, thickness_m: 110 mm, capacity_kg: 2400, price: 85}
      - {name: heavy, thickness_m: 150 mm, capacity_kg: 3600, price: 120}
    uprights:  # what a bay carries, by its largest rise from one level to the next
      - {max_span_m: 1.5, capacity_kg: 12000}
      - {max_span_m: 2, capacity_kg: 9500}
      - {max_span_m: 2.5, capacity_kg: 7500}
    bay_price: 650  # without its beams
  goal:
    target_share: 0.95        # of the arrivals get a slot as they come
    target_stock_share: 0.99  # of the stock is in the rack
    max_profiles: 3           # different bays that the installer must handle
# Only `evaluate` reads this. `optimize` would take such bays as installed.
evaluate:
  rack:
    bays:
      - {count: 54, openings_m: [2.1, 2.1], beams: [heavy, heavy]}
