name: Made-up 2 MW
hub_height: 90
rotor_diameter: 100
performance:
  power_curve:
    power_wind_speeds: [3, 6, 8, 10, 12, 25]
    power_values: [0, 400000, 1000000, 1800000, 2000000, 2000000]
  Ct_curve:
    Ct_wind_speeds: [3, 6, 8, 10, 12, 25]
    Ct_values: [0.9, 0.82, 0.8, 0.7, 0.45, 0.05]
