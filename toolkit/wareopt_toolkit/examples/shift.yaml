# A receiving dock that unloads, checks, labels and puts away pallets over two shifts (synthetic).
#
#   wareopt evaluate shift.yaml    scores the roster below
#   wareopt optimize shift.yaml    finds the cheapest roster within `staffing` that meets `goal`
shift:
  process:
    steps:  # In the order that pallets pass them.
      - name: unload
        role: driver
        duration_s: {triangular: {min: 60, mode: 90, max: 180}}
        batch: {max_size: 2, duration_s: {constant: 60}}  # Two pallets a trip; the trip adds a minute.
      - {name: check, role: checker, duration_s: {lognormal: {mean: 120, scv: 0.5}}}
      - {name: label, role: checker, duration_s: {constant: 45}}
      - {name: put_away, role: driver, duration_s: {gamma: {mean: 240, scv: 0.2}}}
    places:  # A pallet stands in a lane from its unloading until it is labelled.
      - {name: staging lanes, count: 10, from_step: unload, to_step: label}
    job_types:
      - {name: certified, skips: [check]}  # From suppliers whose counts are trusted.
      - {name: standard, per_piece_s: {check: 4}}
      - {name: mixed, per_piece_s: {check: 12, label: 6}}

  # Or list recorded days: [{name: Monday, jobs: [{arrival: "06:05", type: mixed, pieces: 24}, ...]}, ...]
  days:
    - name: weekday
      drawn:
        start: "06:00"
        jobs_per_hour: [14, 22, 26, 20, 14, 10, 8, 10, 16, 20, 16, 10, 6, 4]  # Up to 20:00.
        mix:
          - {type: certified, share: 0.3}
          - {type: standard, share: 0.5, pieces: {uniform_int: {min: 20, max: 60}}}
          - {type: mixed, share: 0.2, pieces: {uniform_int: {min: 10, max: 40}}}

  roster:  # Work goes to the first listed worker who is free, so those with two roles come last.
    - name: Early driver 1
      roles: [driver]
      start: "06:00"
      end: "14:00"
      breaks: &early [{start: "10:00", end: "10:30"}]
      wage_per_hour: 22
      fixed: true  # Optimize keeps this worker as they are, and counts them in their crew.
    - {name: Early driver 2, roles: [driver], start: "06:00", end: "14:00", wage_per_hour: 22, breaks: *early}
    - {name: Early checker 1, roles: [checker], start: "06:00", end: "14:00", wage_per_hour: 19, breaks: *early}
    - {name: Early checker 2, roles: [checker], start: "06:00", end: "14:00", wage_per_hour: 19, breaks: *early}
    - {name: Late driver, roles: [driver], start: "14:00", end: "22:00", wage_per_hour: 22, breaks: &late [{start: "18:00", end: "18:30"}]}
    - {name: Late checker, roles: [checker], start: "14:00", end: "22:00", wage_per_hour: 19, breaks: *late}
    - {name: Late all-rounder, roles: [driver, checker], start: "14:00", end: "22:00", wage_per_hour: 24, breaks: *late}

  overtime: OVERTIME_LAST_SHIFT_STAYS  # Or OVERTIME_ALL_STAY, or OVERTIME_NONE.
  overtime_premium: 1.5

  staffing:
    crews:
      - {roles: [driver], min_workers: 1, max_workers: 6, wage_per_hour: 22}
      - {roles: [checker], min_workers: 1, max_workers: 6, wage_per_hour: 19}
      - {roles: [driver, checker], max_workers: 2, wage_per_hour: 24}
    shift_lengths_s: [14400, 21600, 28800]
    earliest_start: "06:00"
    latest_start: "18:00"
    start_step_s: 1800
    break_rules:
      - {shifts_longer_than_s: 21600, duration_s: 1800, after_s: 14400}

  goal:  # All of this must hold on nine days in ten.
    within_s: 7200       # A pallet is on time if it is put away within two hours of arriving,
    on_time_share: 0.95  # and 95% must be. Without these two, the cheapest roster lets the morning's pallets wait.
    finish_by: "22:00"
    max_overtime_s: 3600  # In the whole team.
    reliability: 0.9
