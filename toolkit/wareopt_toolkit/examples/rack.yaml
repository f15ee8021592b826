# A pallet rack for random arrivals: the fewest bays that take 90% of them at once and hold 95% of the stock.
# The pallets and the frame are instance 1 of Vélez Gallego, Valencia Ramírez and Castro Zuluaga (2012).
rack:
  demand:
    interarrival_s: {exponential: {mean: 514.2857}}  # 7 pallets an hour
    dwell_s: {exponential: {mean: 21600}}            # each stays 6 hours on average
    height_m: {triangular: {min: 1, mode: 1.25, max: 2}}
  frame:
    max_beam_height_m: 8    # the truck's reach
    beam_thickness_m: 0.1
    pallets_per_level: 2
    pitch_m: 0.05           # between the holes in an upright; leave out to allow any elevation
    # clearance_m: 0.1      # kept free above each pallet
    # ceiling_m: 9.5        # where the top level ends
  # `evaluate` scores these bays. `optimize` takes them as installed, and moves their beams only where that helps.
  # For a new rack, leave them out.
  bays:
    - {count: 3, even_beams: 4}
    # - {count: 2, openings_m: [1.9, 1.6, 1.4, 1.3, 1.3], fixed: true}
  floor_moves_in: true      # a pallet on the floor goes into the rack once a slot that fits it is free
  goal:
    target_share: 0.9         # of the arrivals get a slot as they come
    target_stock_share: 0.95  # of the stock is in the rack; slow movers count for their whole stay
    # target_clear_floor_share: 0.9
    max_profiles: 4           # different beam layouts that the installer must handle
    # spacing: SPACING_EVEN
  # growth_factor: 1.2      # what if 20% more pallets come?
