# varpol batch thesis-sensitivity
# The thesis's saving, with each of its assumptions changed in turn.
command: simulate
# It fixes the convention of the charge and the seed, so the cases are like for like.
config: thesis-5.1
cases:
  the thesis: {}
  fat tails that the bank ignores: {simulation.losses: {kind: student-t, df: 5}}
  clustered volatility: {simulation.process: garch}
  volatility underestimated by 6%: {simulation.level: 0.94}
  volatility overestimated by 6%: {simulation.level: 1.06}
  quarterly reviews: {rules.review: quarterly}
  stressed VaR: {rules.stressed_ratio: 2}
  expected shortfall: {rules.shortfall: 0.975}
  a fine of 1 day's charge: {rules.fine: 1}
  a penalty of 1000: {model.penalty: 1000}
  # At the thesis's penalty, a bank that knows of fat tails would always report 3 times its VaR.
  "known fat tails, penalty 1000": {model: {losses: {kind: student-t, df: 5}, penalty: 1000}}
  a discount factor of 0.97: {model.discount: 0.97}
  solved for the true average: {model.average: exact}
  no forced report at the limit: {simulation.limit: null}
