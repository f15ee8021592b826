# A week of named people on a receiving dock, against a dock-to-stock goal (synthetic).
#
#   wareopt evaluate shift-week.yaml    scores the roster below, and lists the rules that it breaks
#   wareopt optimize shift-week.yaml --report week.html --csv roster.csv --calendar roster.ics
shift:
  process:
    steps:
      - {name: unload, role: driver, duration_s: {triangular: {min: 60, mode: 120, max: 180}}}
      - {name: check, role: checker, duration_s: {gamma: {mean: 150, scv: 0.3}}}
      - {name: put_away, role: driver, duration_s: {gamma: {mean: 180, scv: 0.2}}}
    job_types: [{name: pallet}]

  consecutive_days: true  # Work and night shifts carry over from day to day.
  first_date: "2026-03-02"  # A Monday. Days count from 0.
  # Or name a table of dated arrivals, which also gives the first date:  days: jobs.csv
  days:
    - drawn: {start: "06:00", jobs_per_hour: [20, 30, 32, 28, 20, 14, 12, 16, 22, 22, 14, 8]}
    - drawn: &midweek {start: "06:00", jobs_per_hour: [12, 20, 22, 18, 12, 8, 8, 10, 16, 16, 10, 6]}
    - drawn: *midweek
    - drawn: {start: "06:00", jobs_per_hour: [14, 22, 24, 20, 14, 10, 12, 18, 26, 28, 18, 10]}
    - drawn: {start: "06:00", jobs_per_hour: [18, 26, 28, 22, 14, 8, 6, 4]}
    - drawn: {start: "08:00", jobs_per_hour: [8, 10, 6]}
    - jobs: []

  staffing:
    # Or name tables:  people: {table: people.csv, time_off: time-off.csv}
    people:  # Hours are a week's. These rules are your own, and no statement of any law.
      - {name: Driver 1, roles: [driver], wage_per_hour: 22, min_paid_s: 32 h, max_paid_s: 40 h}
      - {name: Driver 2, roles: [driver], wage_per_hour: 22, min_paid_s: 32 h, max_paid_s: 40 h, unavailable: [{day: 2}]}
      - {name: Driver 3, roles: [driver], wage_per_hour: 21, min_paid_s: 16 h, max_paid_s: 32 h}
      - {name: Trainee, roles: [driver], wage_per_hour: 16, speed: 0.7, max_paid_s: 24 h}
      - {name: Checker 1, roles: [checker], wage_per_hour: 19, min_paid_s: 32 h, max_paid_s: 40 h}
      - name: Checker 2
        roles: [checker]
        wage_per_hour: 19
        min_paid_s: 12 h
        max_paid_s: 24 h
        unavailable: [{day: 0, start: "06:00", end: "12:00"}, {day: 5}]
      - {name: All-rounder, roles: [driver, checker], wage_per_hour: 24, min_paid_s: 24 h, max_paid_s: 40 h}
    min_rest_s: 11 h
    max_days_in_a_row: 5
    crews:  # Agency staff, who have no personal rules: at most this many on a day.
      - {roles: [driver], max_workers: 2, wage_per_hour: 31}
      - {roles: [checker], max_workers: 1, wage_per_hour: 27}
    shift_lengths_s: [4 h, 6 h, 8 h]
    starts: ["06:00", "07:00", "08:00", "10:00", "12:00", "14:00", "16:00"]
    break_rules:
      - {shifts_longer_than_s: 6 h, duration_s: 30 min, after_s: 4 h}

  goal:  # In nine weeks of ten, 95% of the pallets are put away within two hours of arriving.
    within_s: 2 h
    on_time_share: 0.95
    reliability: 0.9

  # Today's roster. Or name a table of it:  roster: roster.csv
  # After a sick call, add the time off, set `staffing.first_planned_day` or mark shifts `fixed`, and optimize again.
  roster:
    - {name: Driver 1, start: "06:00", end: "14:00", days: [0, 1, 2, 3, 4], breaks: &early [{start: "10:00", end: "10:30"}]}
    - {name: Driver 2, start: "06:00", end: "14:00", days: [0, 1, 2, 3, 4], breaks: *early}
    - {name: Driver 3, start: "12:00", end: "20:00", days: [0, 1, 2, 3], breaks: &late [{start: "16:00", end: "16:30"}]}
    - {name: Trainee, start: "07:00", end: "11:00", days: [0, 1, 2, 3, 4]}
    - {name: Checker 1, start: "06:00", end: "14:00", days: [0, 1, 2, 3, 4], breaks: *early}
    - {name: Checker 2, start: "14:00", end: "20:00", days: [0, 1, 2, 3]}
    - {name: All-rounder, start: "12:00", end: "20:00", days: [0, 1, 2, 3], breaks: *late}
    - {name: All-rounder, start: "08:00", end: "14:00", days: [5]}
