# varpol batch batch-levels
# An example grid: two sets of rules, by five errors in estimated volatility.
command: simulate
set:
  simulation.paths: 10000
  simulation.charge: carried # or each set of rules would take its own convention
grid:
  rules.preset: [thesis, basel-1996]
  simulation.level: {start: 0.8, stop: 1.0, step: 0.05}
