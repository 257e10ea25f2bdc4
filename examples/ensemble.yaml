# One reservoir under a forecast of 30 members. All figures are made up.
kind: flood
system:
  name: Mountain dam, ensemble
  timezone: Europe/Warsaw
  reservoirs:
    - id: dam
      name: Mountain dam
      min_storage: 12
      max_storage: 110
      max_release: 600
      min_release: 4
      levels: [[12, 305.0], [35, 312.5], [70, 319.0], [110, 324.0], [135, 326.5]]
      to: town
      routing: {method: lag, hours: 6}
  points:
    - {id: town, name: Valley town, safe_flow: 190}
forecast: ensemble-inflow.csv
settings:
  initial_storage: {dam: 78}
  initial_release: {dam: 18}
  max_final_storage: {dam: 90}
  commit_hours: 24
  risk: mean
  orders: 2
