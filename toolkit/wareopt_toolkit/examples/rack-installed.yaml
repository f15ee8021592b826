# An installed rack that has become too small: which beams to move, and how many bays to buy.
# The figures are synthetic.
rack:
  demand:
    interarrival_s: {exponential: {mean: 4 min}}
    dwell_s: {lognormal: {mean: 20 h, scv: 2}}
    height_m:
      empirical:
        values: [0.8, 1.15, 1.6, 2.2]
        weights: [4, 3, 2, 1]
  # To replay real pallets instead of `demand`, name a table of them:
  # history: pallets.csv
  frame:
    max_beam_height_m: 7.5
    beam_thickness_m: 125 mm
    pallets_per_level: 3
    pitch_m: 75 mm
    clearance_m: 0.1
    ceiling_m: 9
  bays:
    - {count: 4, openings_m: [2.35, 2.35, 1.75], fixed: true}  # must stay as they are
    - {count: 12, even_beams: 4}                               # their beams may move
  floor_moves_in: true
  goal:
    target_share: 0.97        # of the arrivals get a slot as they come
    target_stock_share: 0.99  # of the stock is in the rack
    max_profiles: 3
  growth_factor: 1.2  # 20% more pallets than the demand above
