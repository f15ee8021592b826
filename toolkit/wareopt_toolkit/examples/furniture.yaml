# A furniture plant's inbound day (synthetic), with the roster that the plant started from.
#
# The steps, their fixed times and the places are from Chramcov, Šošolík and Bucki, "Improvement of the warehouse
# operation in the furniture company on the basis of the simulation study". The paper does not publish its arrivals or
# piece times, so the 46 types and 106 pallets here are synthetic, and the results are not the paper's.
#
#   wareopt evaluate furniture.yaml    scores the roster below
#   wareopt optimize furniture.yaml    finds the cheapest roster within `staffing` that meets `goal`
shift:
  roster:
    - {name: Elevator, roles: [elevator], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Sorter 1, roles: [sorter], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Sorter 2, roles: [sorter], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Sorter 3, roles: [sorter], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Sorter 4, roles: [sorter], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Reloader 1, roles: [reloader], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Reloader 2, roles: [reloader], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}
    - {name: Forklift, roles: [forklift], start: "06:00", end: "14:00", breaks: [{start: "10:45", end: "11:15"}]}

  overtime: OVERTIME_ALL_STAY  # As in the paper, everyone takes new work after their shift until the day is done.

  staffing:
    crews:
      - {roles: [elevator], min_workers: 1, max_workers: 2}
      - {roles: [sorter], min_workers: 1, max_workers: 6}
      - {roles: [reloader], min_workers: 1, max_workers: 3}
      - {roles: [forklift], min_workers: 1, max_workers: 3}
    shift_lengths_s: [14400, 28800]  # Half and whole shifts. Add 18000, 21600 and 25200 to allow any whole hours.
    earliest_start: "06:00"
    latest_start: "12:00"
    start_step_s: 900
    break_rules:  # Over six hours: lunch at 10:45, or after four hours in a shift that starts too late for that.
      - {shifts_longer_than_s: 21600, duration_s: 1800, at: "10:45", after_s: 14400}

  goal:
    finish_by: "15:30"
    max_overtime_s: 0

  process:
    steps:
      # The elevator takes up to four pallets: 80 s for the ride, and 94 s for each pallet.
      - {name: elevator, role: elevator, duration_s: {constant: 94}, batch: {max_size: 4, duration_s: {constant: 80}}}
      # Sorting splits a pallet into its light and dark pieces.
      - {name: sort, role: sorter, duration_s: {constant: 24}, splits: true}
      # For each part, a forklift fetches a rack pallet, the pieces are reloaded onto it, and it is put away.
      - {name: fetch, role: forklift, duration_s: {constant: 107}}
      - {name: reload, role: reloader}
      - {name: put_away, role: forklift, duration_s: {constant: 126}}
    places:
      - {name: sorting tables, count: 4, from_step: sort, to_step: sort}
      - {name: reloading places, count: 8, from_step: fetch, to_step: put_away}
    job_types:
      - {name: G01, split_shares: [0.5, 0.5], per_piece_s: {sort: 12.5, reload: 2.625}}
      - {name: G02, split_shares: [0.25, 0.75], per_piece_s: {sort: 9.375, reload: 4.75}}
      - {name: G03, split_shares: [0.25, 0.75], per_piece_s: {sort: 6.125, reload: 2.5}}
      - {name: G04, split_shares: [0.75, 0.25], per_piece_s: {sort: 10.75, reload: 4.5}}
      - {name: G05, split_shares: [0.75, 0.25], per_piece_s: {sort: 8.625, reload: 4.25}}
      - {name: G06, split_shares: [0.5, 0.5], per_piece_s: {sort: 5.375, reload: 3.5}}
      - {name: G07, split_shares: [0.5, 0.5], per_piece_s: {sort: 10.25, reload: 2.25}}
      - {name: G08, split_shares: [0.25, 0.75], per_piece_s: {sort: 10.375, reload: 2.125}}
      - {name: G09, split_shares: [0.5, 0.5], per_piece_s: {sort: 10.125, reload: 2.125}}
      - {name: G10, split_shares: [0.25, 0.75], per_piece_s: {sort: 3.875, reload: 3.5}}
      - {name: G11, split_shares: [0.5, 0.5], per_piece_s: {sort: 5.75, reload: 1.5}}
      - {name: G12, split_shares: [0.25, 0.75], per_piece_s: {sort: 9.5, reload: 4.125}}
      - {name: G13, split_shares: [0.5, 0.5], per_piece_s: {sort: 6.125, reload: 4.375}}
      - {name: G14, split_shares: [0.5, 0.5], per_piece_s: {sort: 9.0, reload: 4.5}}
      - {name: G15, split_shares: [0.5, 0.5], per_piece_s: {sort: 3.625, reload: 2.0}}
      - {name: G16, split_shares: [0.75, 0.25], per_piece_s: {sort: 6.0, reload: 3.75}}
      - {name: G17, split_shares: [0.75, 0.25], per_piece_s: {sort: 10.75, reload: 4.125}}
      - {name: G18, split_shares: [0.75, 0.25], per_piece_s: {sort: 12.375, reload: 4.75}}
      - {name: G19, split_shares: [0.5, 0.5], per_piece_s: {sort: 10.75, reload: 3.5}}
      - {name: G20, split_shares: [0.5, 0.5], per_piece_s: {sort: 4.625, reload: 2.25}}
      - {name: G21, split_shares: [0.75, 0.25], per_piece_s: {sort: 10.375, reload: 3.75}}
      - {name: G22, split_shares: [0.5, 0.5], per_piece_s: {sort: 5.375, reload: 3.125}}
      - {name: G23, split_shares: [0.25, 0.75], per_piece_s: {sort: 5.5, reload: 2.0}}
      - {name: G24, split_shares: [0.5, 0.5], per_piece_s: {sort: 3.75, reload: 3.375}}
      - {name: G25, split_shares: [0.5, 0.5], per_piece_s: {sort: 11.625, reload: 4.375}}
      - {name: G26, split_shares: [0.5, 0.5], per_piece_s: {sort: 12.0, reload: 2.5}}
      - {name: G27, split_shares: [0.5, 0.5], per_piece_s: {sort: 9.625, reload: 3.5}}
      - {name: G28, split_shares: [0.75, 0.25], per_piece_s: {sort: 5.125, reload: 4.5}}
      - {name: G29, split_shares: [0.5, 0.5], per_piece_s: {sort: 6.0, reload: 4.625}}
      - {name: G30, split_shares: [0.75, 0.25], per_piece_s: {sort: 8.625, reload: 2.75}}
      - {name: G31, split_shares: [0.25, 0.75], per_piece_s: {sort: 5.125, reload: 3.25}}
      - {name: G32, split_shares: [0.75, 0.25], per_piece_s: {sort: 8.75, reload: 2.875}}
      - {name: G33, split_shares: [0.25, 0.75], per_piece_s: {sort: 12.375, reload: 3.375}}
      - {name: G34, split_shares: [0.25, 0.75], per_piece_s: {sort: 3.25, reload: 2.875}}
      - {name: G35, split_shares: [0.25, 0.75], per_piece_s: {sort: 10.75, reload: 1.5}}
      - {name: G36, split_shares: [0.75, 0.25], per_piece_s: {sort: 5.5, reload: 1.625}}
      - {name: G37, split_shares: [0.5, 0.5], per_piece_s: {sort: 10.375, reload: 4.25}}
      - {name: G38, split_shares: [0.75, 0.25], per_piece_s: {sort: 6.75, reload: 4.625}}
      # These go to a small store, straight from the elevator.
      - {name: G39, skips: [sort, fetch, reload, put_away]}
      - {name: G40, skips: [sort, fetch, reload, put_away]}
      - {name: G41, skips: [sort, fetch, reload, put_away]}
      - {name: G42, skips: [sort, fetch, reload, put_away]}
      - {name: G43, skips: [sort, fetch, reload, put_away]}
      - {name: G44, skips: [sort, fetch, reload, put_away]}
      - {name: G45, skips: [sort, fetch, reload, put_away]}
      - {name: G46, skips: [sort, fetch, reload, put_away]}

  days:
    - name: synthetic day
      jobs:
        - {arrival: "06:05:00", type: G33, pieces: 88}
        - {arrival: "06:23:27", type: G28, pieces: 60}
        - {arrival: "06:23:27", type: G08, pieces: 112}
        - {arrival: "06:23:27", type: G18, pieces: 140}
        - {arrival: "06:23:27", type: G38, pieces: 196}
        - {arrival: "06:30:58", type: G40, pieces: 156}
        - {arrival: "06:30:58", type: G05, pieces: 152}
        - {arrival: "06:30:58", type: G26, pieces: 88}
        - {arrival: "06:58:25", type: G32, pieces: 152}
        - {arrival: "07:06:02", type: G26, pieces: 172}
        - {arrival: "07:15:55", type: G39, pieces: 124}
        - {arrival: "07:16:52", type: G23, pieces: 196}
        - {arrival: "07:16:52", type: G41, pieces: 44}
        - {arrival: "07:21:18", type: G32, pieces: 144}
        - {arrival: "07:38:34", type: G40, pieces: 48}
        - {arrival: "07:38:34", type: G03, pieces: 48}
        - {arrival: "07:38:34", type: G33, pieces: 52}
        - {arrival: "07:38:34", type: G18, pieces: 44}
        - {arrival: "08:10:48", type: G31, pieces: 60}
        - {arrival: "08:10:48", type: G27, pieces: 140}
        - {arrival: "08:21:09", type: G22, pieces: 40}
        - {arrival: "08:21:09", type: G08, pieces: 112}
        - {arrival: "08:25:47", type: G41, pieces: 168}
        - {arrival: "08:25:47", type: G24, pieces: 144}
        - {arrival: "08:25:47", type: G19, pieces: 64}
        - {arrival: "08:25:47", type: G33, pieces: 88}
        - {arrival: "08:46:43", type: G07, pieces: 124}
        - {arrival: "08:46:43", type: G46, pieces: 196}
        - {arrival: "08:48:24", type: G12, pieces: 48}
        - {arrival: "08:51:04", type: G17, pieces: 68}
        - {arrival: "08:51:04", type: G46, pieces: 140}
        - {arrival: "08:51:16", type: G10, pieces: 80}
        - {arrival: "08:51:36", type: G46, pieces: 60}
        - {arrival: "08:54:35", type: G39, pieces: 136}
        - {arrival: "09:01:52", type: G23, pieces: 180}
        - {arrival: "09:01:52", type: G41, pieces: 160}
        - {arrival: "09:01:52", type: G46, pieces: 136}
        - {arrival: "09:04:40", type: G28, pieces: 172}
        - {arrival: "09:04:40", type: G46, pieces: 120}
        - {arrival: "09:04:40", type: G20, pieces: 52}
        - {arrival: "09:37:06", type: G09, pieces: 180}
        - {arrival: "09:37:06", type: G02, pieces: 164}
        - {arrival: "09:52:15", type: G20, pieces: 76}
        - {arrival: "09:52:15", type: G35, pieces: 48}
        - {arrival: "09:52:15", type: G23, pieces: 68}
        - {arrival: "09:57:54", type: G38, pieces: 68}
        - {arrival: "09:57:54", type: G33, pieces: 72}
        - {arrival: "10:00:20", type: G17, pieces: 112}
        - {arrival: "10:00:20", type: G20, pieces: 124}
        - {arrival: "10:00:20", type: G37, pieces: 96}
        - {arrival: "10:17:39", type: G11, pieces: 100}
        - {arrival: "10:17:39", type: G30, pieces: 144}
        - {arrival: "10:17:39", type: G29, pieces: 132}
        - {arrival: "10:18:38", type: G13, pieces: 112}
        - {arrival: "10:18:38", type: G29, pieces: 72}
        - {arrival: "11:26:19", type: G11, pieces: 56}
        - {arrival: "11:26:19", type: G40, pieces: 112}
        - {arrival: "11:26:19", type: G43, pieces: 180}
        - {arrival: "11:42:49", type: G46, pieces: 192}
        - {arrival: "11:43:41", type: G41, pieces: 104}
        - {arrival: "11:49:58", type: G44, pieces: 52}
        - {arrival: "12:00:12", type: G14, pieces: 112}
        - {arrival: "12:00:12", type: G01, pieces: 164}
        - {arrival: "12:00:12", type: G08, pieces: 52}
        - {arrival: "12:05:07", type: G30, pieces: 68}
        - {arrival: "12:05:07", type: G39, pieces: 76}
        - {arrival: "12:13:09", type: G02, pieces: 152}
        - {arrival: "12:17:04", type: G14, pieces: 124}
        - {arrival: "12:17:04", type: G25, pieces: 100}
        - {arrival: "12:22:26", type: G42, pieces: 56}
        - {arrival: "12:22:26", type: G11, pieces: 172}
        - {arrival: "12:23:04", type: G22, pieces: 128}
        - {arrival: "12:23:04", type: G18, pieces: 108}
        - {arrival: "12:23:04", type: G41, pieces: 44}
        - {arrival: "12:23:18", type: G41, pieces: 108}
        - {arrival: "12:23:18", type: G28, pieces: 96}
        - {arrival: "12:29:14", type: G44, pieces: 160}
        - {arrival: "12:29:14", type: G44, pieces: 176}
        - {arrival: "12:41:36", type: G27, pieces: 192}
        - {arrival: "12:41:36", type: G17, pieces: 140}
        - {arrival: "12:46:45", type: G39, pieces: 84}
        - {arrival: "12:46:45", type: G19, pieces: 196}
        - {arrival: "12:46:45", type: G17, pieces: 60}
        - {arrival: "12:48:23", type: G10, pieces: 100}
        - {arrival: "12:49:09", type: G05, pieces: 108}
        - {arrival: "12:49:09", type: G35, pieces: 156}
        - {arrival: "12:53:55", type: G08, pieces: 120}
        - {arrival: "13:03:42", type: G05, pieces: 192}
        - {arrival: "13:03:42", type: G30, pieces: 188}
        - {arrival: "13:04:32", type: G41, pieces: 108}
        - {arrival: "13:18:50", type: G41, pieces: 48}
        - {arrival: "13:18:50", type: G16, pieces: 112}
        - {arrival: "13:20:09", type: G07, pieces: 184}
        - {arrival: "13:21:23", type: G39, pieces: 120}
        - {arrival: "13:21:23", type: G29, pieces: 196}
        - {arrival: "13:21:23", type: G14, pieces: 192}
        - {arrival: "13:21:23", type: G44, pieces: 136}
        - {arrival: "13:31:02", type: G09, pieces: 56}
        - {arrival: "13:31:02", type: G44, pieces: 184}
        - {arrival: "13:31:02", type: G35, pieces: 108}
        - {arrival: "13:31:02", type: G20, pieces: 160}
        - {arrival: "13:33:17", type: G31, pieces: 164}
        - {arrival: "13:41:38", type: G36, pieces: 52}
        - {arrival: "13:44:10", type: G18, pieces: 188}
        - {arrival: "13:44:10", type: G40, pieces: 176}
        - {arrival: "13:44:10", type: G29, pieces: 176}
