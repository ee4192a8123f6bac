# For `promtool test rules`. Time 0 is Thursday 1 January 1970, 09:00 JST.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 15m

tests:
  - name: the sessions of a week
    interval: 15m
    promql_expr_test:
      - {expr: count(jpx:trading_hours), eval_time: 6h30m, exp_samples: [{value: 1}]} # Thursday 15:30
      - {expr: count(jpx:trading_hours), eval_time: 6h45m} # 15:45
      - {expr: count(jpx:trading_hours), eval_time: 7h45m} # 16:45
      - {expr: count(jpx:trading_hours), eval_time: 8h, exp_samples: [{value: 1}]} # 17:00
      - {expr: count(jpx:trading_hours), eval_time: 20h45m, exp_samples: [{value: 1}]} # Friday 05:45
      - {expr: count(jpx:trading_hours), eval_time: 21h} # 06:00
      - {expr: count(jpx:trading_hours), eval_time: 23h30m} # 08:30
      - {expr: count(jpx:trading_hours), eval_time: 23h45m, exp_samples: [{value: 1}]} # 08:45
      - {expr: count(jpx:trading_hours), eval_time: 44h45m, exp_samples: [{value: 1}]} # Saturday 05:45
      - {expr: count(jpx:trading_hours), eval_time: 49h} # 10:00
      - {expr: count(jpx:trading_hours), eval_time: 57h} # 18:00
      - {expr: count(jpx:trading_hours), eval_time: 90h} # Monday 03:00
      - {expr: count(jpx:trading_hours), eval_time: 96h, exp_samples: [{value: 1}]} # 09:00
