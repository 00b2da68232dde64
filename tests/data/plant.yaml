name: Three turbines by a pond
site:
  name: Field
  boundaries:
    polygons:
      - {x: [0, 1200, 1200, 0], y: [0, 0, 800, 800]}
  exclusions:
    circle: {center: {x: 600, y: 400}, radius: 150}
  energy_resource:
    name: Mostly westerly
    wind_resource:
      wind_direction: [0, 90, 180, 270]
      sector_probability: {data: [0.1, 0.2, 0.2, 0.5], dims: [wind_direction]}
      weibull_a: {data: [7, 8, 8, 10], dims: [wind_direction]}
      weibull_k: {data: [2, 2, 2, 2.4], dims: [wind_direction]}
wind_farm:
  name: A row
  layouts:
    - coordinates: {x: [100, 600, 1100], y: [400, 400, 400]}
  turbines: !include turbine.yaml
attributes:
  analysis:
    wind_deficit_model:
      name: Jensen
      wake_expansion_coefficient: {k_a: 0.07}
optimisation:
  constraints:
    minimum_spacing: {radius: 350}
    area_constraints:
      exclusion_zones:
        polygons:
          - {x: [1000, 1200, 1200, 1000], y: [300, 300, 500, 500]}
